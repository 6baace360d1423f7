"""The p of an accuracy, from validations with shuffled labels that stop once it is clearly large.

The stopping rule is Besag and Clifford's (1991). Where the relabelings repeat a cheaper form of the
validation, that form is run with the true labels too, and the lower of its accuracy and the
reported one is tested. This can only make p larger than an exact one. Where all
labelings are used, nothing stops early, as they do not come in a random order.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask
from coupleflow.stats.adjustment import Adjustment, studentised
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.permutations import is_at_least, p_of_first
from coupleflow.stats.seeds import generator

# (labeling, row), for `Grouping.relabelled`.
Orders = NDArray[np.intp]

_FIXED_RELABELINGS = 9999
# So many relabelings that do as well as the true labels end a test.
_ENOUGH = 10


def true_and_shuffled_orders(grouping: Grouping, count: int, seed: int) -> Orders:
    """A larger count only adds orders at the end, until it is enough to use all distinct ones."""
    return grouping.orders(generator(seed, "accuracy"), count)


def credit(is_case: Mask, tested: Mask, distance: Floats) -> Floats:
    """What the tested rows add to the balanced accuracy, for one labeling or for a row of each."""
    cases = is_case.sum(axis=-1, keepdims=True)
    group_size = np.where(is_case[..., tested], cases, len(tested) - cases)
    return np.sum(((distance > 0) == is_case[..., tested]) / group_size, axis=-1) / 2


def padded_with_nan(accuracies: Sequence[Floats]) -> Floats:
    """Stack classifiers that differ in their number of labelings, as (classifier, labeling)."""
    table = np.full((len(accuracies), max(map(len, accuracies))), np.nan)
    for row, values in zip(table, accuracies, strict=True):
        row[: len(values)] = values
    return table


def accuracy_p(accuracies: Floats, reported: float = np.inf) -> float:
    """Return the p of an accuracy among all of its labelings, without stopping early."""
    null = accuracies[1:][~np.isnan(accuracies[1:])]
    return p_of_first(np.append(min(reported, accuracies[0]), null))


def is_settled(accuracies: Floats) -> bool:
    """Of the true labeling and the first relabelings; for every column, if there are several."""
    as_good = is_at_least(accuracies[1:], accuracies[0])
    return bool(np.all(as_good.sum(axis=0) >= _ENOUGH))


def stopped_p(reported: float, accuracies: Floats) -> float:
    """Of the true labeling and then the relabelings, which may end once they settle it."""
    (as_good,) = np.nonzero(is_at_least(accuracies[1:], min(reported, accuracies[0])))
    if len(as_good) >= _ENOUGH:
        return float(_ENOUGH / (as_good[_ENOUGH - 1] + 1))
    return (len(as_good) + 1) / len(accuracies)


def sequential_p(
    reported: float, orders: Orders, validate: Callable[[Orders], Floats], is_exhaustive: bool
) -> float:
    """`validate` gives the accuracies of a batch of labelings."""
    if is_exhaustive:
        return accuracy_p(validate(orders), reported)
    accuracies = np.empty(0)
    while len(accuracies) < len(orders):
        batch = orders[len(accuracies) :][: max(2 * _ENOUGH, len(accuracies) // 2)]
        accuracies = np.append(accuracies, validate(batch))
        if is_settled(np.append(min(reported, accuracies[0]), accuracies[1:])):
            break
    return stopped_p(reported, accuracies)


def p_of_fixed_calls(grouping: Grouping, distance: Floats) -> float:
    """For a classifier that saw none of these subjects, so that no relabeling changes its calls."""
    adjustment, called = Adjustment.of(grouping), np.mean(np.atleast_2d(distance) > 0, axis=0)
    rng = generator(0, "accuracy")
    labelings = adjustment.true_and_shuffled(grouping.is_case, rng, _FIXED_RELABELINGS)
    calls = adjustment.residuals(called[:, None])
    agreement = studentised(labelings, calls, adjustment.variances(calls))
    return p_of_first(agreement[:, 0])


def beyond_covariates(
    p: Mapping[str, float], grouping: Grouping, distances: Mapping[str, Floats]
) -> dict[str, float]:
    """A feature that follows a covariate, but not in a line, still carries it after a regression.
    So the calls must also go with the groups among those who are alike in the covariates."""
    return {
        name: max(own, p_of_fixed_calls(grouping, distances[name]))
        if grouping.covariates.size and name != "confounds"
        else own
        for name, own in p.items()
    }
