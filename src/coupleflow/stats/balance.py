"""Whether two groups differ in something that they should share."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coupleflow.arrays import Floats
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.permutations import p_of_first
from coupleflow.stats.ranks import rank_test_p
from coupleflow.stats.seeds import generator

_PERMUTATIONS = 1999


@dataclass(frozen=True)
class Balance:
    cases: str
    controls: str
    p: float


def _mean_and_sd(values: Floats) -> str:
    return f"{values.mean():.1f} ± {values.std(ddof=min(1, len(values) - 1)):.1f}"


def compare(values: Sequence[float | str | None], grouping: Grouping) -> Balance | None:
    """Numbers by a rank test, and categories by relabeling χ². None if a group has no value."""
    known = np.array([value is not None for value in values])
    # Blocks are ignored, for the question may be whether the groups share them evenly.
    grouping = Grouping.of(grouping.is_case[known], grouping.subject[known])
    own, is_case = np.array([value for value in values if value is not None]), grouping.is_case
    if is_case.all() or not is_case.any():
        return None
    if own.dtype.kind != "U":
        cases, controls = _mean_and_sd(own[is_case]), _mean_and_sd(own[~is_case])
        return Balance(cases, controls, rank_test_p(own, grouping))
    levels = own[:, None] == np.unique(own)
    labelings = grouping.true_and_shuffled(generator(0, "balance"), _PERMUTATIONS)
    expected = is_case.mean() * levels.sum(axis=0)
    counts = labelings.astype(float) @ levels
    cases, controls = (
        ", ".join(f"{count} {level}" for level, count in sorted(Counter(each.tolist()).items()))
        for each in (own[is_case], own[~is_case])
    )
    return Balance(cases, controls, p_of_first(np.sum((counts - expected) ** 2 / expected, axis=1)))
