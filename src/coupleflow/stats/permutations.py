"""P-values from relabelings, and the false-discovery rate."""

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask
from coupleflow.stats.grouping import Grouping


def swaps(subjects: int, count: int, rng: np.random.Generator) -> Mask:
    """Whose two conditions trade places, in the true labeling and in `count` others."""
    pairs = Grouping.of([True, False] * subjects, np.repeat(range(subjects), 2))
    return np.vstack([np.zeros(subjects, bool), ~pairs.is_case[pairs.shuffles(rng, count)[:, ::2]]])


def p_values(observed: Floats, null: Floats) -> Floats:
    """One-sided p of each observed value against the pooled null, in which it counts itself."""
    return (1 + count_at_least(observed, np.sort(null, axis=None))) / (1 + null.size)


def p_of_first(statistics: Floats) -> float:
    """One-sided p of the true labeling's statistic, which comes first, among all of them."""
    # Equal accuracies can differ in their last bits.
    return float(np.mean(statistics >= statistics[0] - 1e-12))


def p_by_maximum(statistics: Floats, is_two_sided: bool = False) -> Floats:
    """The p of each column of the first row, corrected over the columns.

    The other rows are the null. Each column is standardised over all rows, which treats them alike.
    """
    spread = statistics.std(axis=0)
    is_constant = spread <= 1e-9 * np.abs(statistics).max(initial=0) + 1e-15
    z = (statistics - statistics.mean(axis=0)) / np.where(is_constant, np.inf, spread)
    z = np.abs(z) if is_two_sided else z
    p = np.mean(z.max(axis=1, initial=0)[:, None] >= z[0] - 1e-9, axis=0)
    return np.where(is_constant, 1.0, p)


def count_at_least(values: Floats, ascending: Floats) -> NDArray[np.intp]:
    return len(ascending) - np.searchsorted(ascending, values, side="left")


def q_values(p: Floats) -> Floats:
    """Benjamini-Hochberg adjusted p-values, along the last axis."""
    from scipy.stats import false_discovery_control  # slow to import, and shards do not need it

    return false_discovery_control(p, axis=-1)
