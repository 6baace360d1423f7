"""Rank tests of many columns at once, for any grouping."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.stats import norm, rankdata

from coupleflow.stats.grouping import Grouping


@dataclass(frozen=True)
class RankTest:
    """Mann-Whitney's test for independent groups, Wilcoxon's signed-rank test for pairs, and van
    Elteren's for blocks, in their normal approximations with a continuity correction."""

    # (row, column), summing to zero within each stratum.
    scores: NDArray[np.float32]
    spread: NDArray[np.float32]
    continuity: float

    @classmethod
    def of(cls, values: NDArray[np.floating], grouping: Grouping) -> "RankTest":
        scores, steps = np.zeros(values.shape), []
        cases, controls = grouping.pairs
        if len(cases):
            difference = values[cases] - values[controls]
            steps.append(1 / (len(cases) + 1))
            scores[cases] = steps[-1] / 2 * np.sign(difference) * rankdata(abs(difference), axis=0)
            scores[controls] = -scores[cases]
        variance = np.zeros(values.shape[1])
        for stratum in np.unique(grouping.stratum):
            rows = grouping.stratum == stratum
            size, of_cases = rows.sum(), grouping.is_case[rows].sum()
            if not grouping.is_paired[rows].any():
                steps.append(1 / (size + 1))
                scores[rows] = steps[-1] * rankdata(values[rows], axis=0) - 0.5
            share = of_cases * (size - of_cases) / (size * max(size - 1, 1))
            variance += share * np.sum(scores[rows] ** 2, axis=0)
        spread = np.sqrt(np.where(variance > 0, variance, np.inf))
        return cls(scores.astype(np.float32), spread.astype(np.float32), min(steps) / 2)

    def _sums(self, is_case: NDArray[np.bool_]) -> NDArray[np.float32]:
        return is_case.astype(np.float32) @ self.scores

    def z(self, is_case: NDArray[np.bool_]) -> NDArray[np.float32]:
        """Positive where the cases have the higher values."""
        sums = self._sums(is_case)
        return np.sign(sums) * np.maximum(np.abs(sums) - self.continuity, 0) / self.spread

    def beyond(
        self, labelings: NDArray[np.bool_], critical_z: float
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Per labeling, the number of columns whose z is above `critical_z`, and below minus it."""
        limit = (critical_z * self.spread + self.continuity).astype(np.float32)
        counts = [
            (np.count_nonzero(sums > limit), np.count_nonzero(sums < -limit))
            for start in range(0, len(labelings), 64)
            for sums in self._sums(labelings[start : start + 64])
        ]
        above, below = np.array(counts).T
        return above, below


def rank_test_p(values: NDArray[np.number], grouping: Grouping) -> float:
    """Two-sided, for one value per row."""
    (z,) = RankTest.of(values[:, None].astype(float), grouping).z(grouping.is_case)
    return float(2 * norm.sf(abs(z)))
