"""ROC curves of held-out scores, averaged over repeated validations."""

import numpy as np

from coupleflow.arrays import Floats, Mask
from coupleflow.stats.grouping import Grouping
from coupleflow.tables import Table

_FALSE_POSITIVE_RATES = np.linspace(0, 1, 101)


def in_order(is_case: Mask, score: Floats) -> Floats:
    """Return, for each case and control, the share of the repeats in which the case scores higher.

    Parameters
    ----------
    is_case : ndarray of bool, shape (n_rows,)
        The true groups.
    score : ndarray, shape (n_rows,) or (n_repeats, n_rows)
        Held-out scores. High means case.

    Returns
    -------
    ndarray, shape (n_cases, n_controls)
        A tie counts half. The mean is the AUC.
    """
    orders = [np.sign(repeat[is_case, None] - repeat[~is_case]) for repeat in np.atleast_2d(score)]
    return (1 + np.mean(orders, axis=0)) / 2


def auc_within_blocks(grouping: Grouping, score: Floats) -> float:
    """Return the AUC among cases and controls of one block, so that knowing the block cannot help.

    Parameters
    ----------
    grouping : Grouping
        The design of the rows.
    score : ndarray, shape (n_rows,) or (n_repeats, n_rows)
        Held-out scores. High means case.

    Returns
    -------
    float
        Averaged over the repeats.
    """
    is_case, block = grouping.is_case, grouping.block
    return float(in_order(is_case, score)[block[is_case, None] == block[~is_case]].mean())


def bootstrap_roc(
    grouping: Grouping, score: Floats, draws: int, share: float, rng: np.random.Generator
) -> tuple[Table, list[float]]:
    """Return the mean ROC curve, with bootstrap intervals for it and for the AUC.

    Parameters
    ----------
    grouping : Grouping
        The design of the rows.
    score : ndarray, shape (n_repeats, n_rows)
        Held-out scores. High means case.
    draws : int
        The number of bootstrap samples.
    share : float
        Each has this share of the subjects. Under 1, it widens the intervals.
    rng : numpy.random.Generator
        The source of the random draws.

    Returns
    -------
    curve : Table
        The true-positive rate and its central 95%, at 101 false-positive rates.
    interval : list of float
        The central 95% of the AUC.
    """
    is_case, counts = grouping.is_case, grouping.resamples(rng, draws, share)
    shares = np.vstack([np.ones(len(is_case)), counts])
    cases, controls = (shares * group / (shares @ group)[:, None] for group in (is_case, ~is_case))
    areas = np.sum(cases[:, is_case] @ in_order(is_case, score) * controls[:, ~is_case], axis=1)
    curves = np.mean([_true_positive_rates(repeat, cases, controls) for repeat in score], axis=0)
    low, high = np.percentile(curves[1:], [2.5, 97.5], axis=0)
    table = {
        "false_positive_rate": _FALSE_POSITIVE_RATES,
        "true_positive_rate": curves[0],
        "low": low,
        "high": high,
    }
    return table, np.percentile(areas[1:], [2.5, 97.5]).tolist()


def _true_positive_rates(score: Floats, cases: Floats, controls: Floats) -> Floats:
    """Return the ROC curve for each weighting (n_weightings, n_rows) of cases and controls."""
    reaches = score[:, None] >= np.append(np.inf, np.unique(score)[::-1])
    curves = zip(controls @ reaches, cases @ reaches, strict=True)
    # The margin takes the top of a vertical step, whichever way its sum was rounded.
    return np.array([np.interp(_FALSE_POSITIVE_RATES + 1e-9, *curve) for curve in curves])
