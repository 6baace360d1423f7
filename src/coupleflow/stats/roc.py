"""ROC curves of held-out scores, averaged over repeated validations."""

import numpy as np

from coupleflow.arrays import Floats, Mask
from coupleflow.stats.grouping import Grouping
from coupleflow.tables import Table

_FALSE_POSITIVE_RATES = np.linspace(0, 1, 101)


def in_order(is_case: Mask, score: Floats) -> Floats:
    """Per case and control, the share of the repeats in which the case scores higher.

    `score` is (repeat, row), or one per row. The mean of the result is the AUC.
    """
    orders = [np.sign(own[is_case, None] - own[~is_case]) for own in np.atleast_2d(score)]
    return (1 + np.mean(orders, axis=0)) / 2


def auc_within_blocks(grouping: Grouping, score: Floats) -> float:
    """Only among cases and controls of one block, so that knowing the block cannot help."""
    is_case, block = grouping.is_case, grouping.block
    return float(in_order(is_case, score)[block[is_case, None] == block[~is_case]].mean())


def bootstrap_roc(
    grouping: Grouping, score: Floats, draws: int, share: float, rng: np.random.Generator
) -> tuple[Table, list[float]]:
    """The curve with its central 95%, and that of the AUC. `score` is (repeat, row).

    Each draw has this share of the subjects. Under 1, it widens the intervals.
    """
    is_case, counts = grouping.is_case, grouping.resamples(rng, draws, share)
    shares = np.vstack([np.ones(len(is_case)), counts])
    cases, controls = (shares * own / (shares @ own)[:, None] for own in (is_case, ~is_case))
    areas = np.sum(cases[:, is_case] @ in_order(is_case, score) * controls[:, ~is_case], axis=1)
    curves = np.mean([_true_positive_rates(own, cases, controls) for own in score], axis=0)
    low, high = np.percentile(curves[1:], [2.5, 97.5], axis=0)
    table = {
        "false_positive_rate": _FALSE_POSITIVE_RATES,
        "true_positive_rate": curves[0],
        "low": low,
        "high": high,
    }
    return table, np.percentile(areas[1:], [2.5, 97.5]).tolist()


def _true_positive_rates(score: Floats, cases: Floats, controls: Floats) -> Floats:
    """For each weighting of the rows."""
    reaches = score[:, None] >= np.append(np.inf, np.unique(score)[::-1])
    curves = zip(controls @ reaches, cases @ reaches, strict=True)
    # The margin takes the top of a vertical step, whichever way its sum was rounded.
    return np.array([np.interp(_FALSE_POSITIVE_RATES + 1e-9, *curve) for curve in curves])
