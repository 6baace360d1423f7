"""Rank tests of many columns at once, for any grouping."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.stats import norm, rankdata

from coupleflow.arrays import Floats, Singles
from coupleflow.stats.adjustment import Adjustment, studentised
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.permutations import p_per_column

# Who is a case or, with covariates, what they leave of that: one row, or one for each labeling.
Labelings = Singles


def true_and_relabelled(grouping: Grouping, rng: np.random.Generator, count: int) -> Labelings:
    if grouping.covariates.size:
        own = Adjustment.of(grouping).true_and_shuffled(grouping.is_case, rng, count)
        return own.astype(np.float32)
    return grouping.true_and_shuffled(rng, count).astype(np.float32)


@dataclass(frozen=True)
class RankTest:
    """Mann-Whitney's test for independent groups, Wilcoxon's signed-rank test for pairs, and van
    Elteren's for blocks, with a continuity correction. Covariates are taken out of the ranks, and
    the statistic is then studentised."""

    # (row, column), summing to zero within each stratum.
    scores: Singles
    labels: Labelings
    # Of a column's sum. With covariates it depends on the labeling, and this is each row's part.
    variance: Singles
    continuity: float

    @classmethod
    def of(cls, values: NDArray[np.floating], grouping: Grouping) -> "RankTest":
        scores, step = _rank_scores(values, grouping)
        labels = grouping.is_case.astype(np.float64)
        if grouping.covariates.size:
            adjustment, step = Adjustment.of(grouping), 0
            scores, labels = adjustment.residuals(scores), adjustment.residuals(labels[:, None])
            variance = adjustment.variances(scores)
        else:
            sizes = np.bincount(grouping.stratum)
            cases = np.bincount(grouping.stratum, labels)
            share = cases * (sizes - cases) / (sizes * np.maximum(sizes - 1, 1))
            variance = share[grouping.stratum] @ scores**2
        return cls(
            scores.astype(np.float32),
            labels.ravel().astype(np.float32),
            variance.astype(np.float32),
            step / 2,
        )

    def z(self, labelings: Labelings | None = None) -> NDArray[np.floating]:
        """Positive where the cases have the higher values. By default of the true labeling."""
        labelings = self.labels if labelings is None else labelings
        if self.variance.ndim == 2:
            return studentised(labelings, self.scores, self.variance)
        sums = labelings @ self.scores
        spread = np.sqrt(np.where(self.variance > 0, self.variance, np.inf))
        return np.sign(sums) * np.maximum(np.abs(sums) - self.continuity, 0) / spread

    def relabeling_p(self, labelings: Labelings) -> Floats:
        """Two-sided; the true labeling comes first. With many ties, the normal p is too small."""
        return p_per_column(np.abs(self.z(labelings)))

    def beyond(
        self, labelings: Labelings, critical_z: float
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Per labeling, the number of columns whose z is above `critical_z`, and below minus it."""
        counts = []
        for own in np.split(labelings, range(64, len(labelings), 64)):
            variance = own**2 @ self.variance if self.variance.ndim == 2 else self.variance
            limit = np.float32(critical_z) * np.sqrt(variance) + np.float32(self.continuity)
            sums = own @ self.scores
            sides = zip(sums > limit, sums < -limit, strict=True)
            counts += [(np.count_nonzero(up), np.count_nonzero(down)) for up, down in sides]
        above, below = np.array(counts).T
        return above, below


def _rank_scores(values: NDArray[np.floating], grouping: Grouping) -> tuple[Floats, float]:
    """Centred ranks within each block, and signed ranks for pairs. Then their smallest step."""
    scores, steps = np.zeros(values.shape), []
    cases, controls = grouping.pairs
    if len(cases):
        difference = values[cases] - values[controls]
        steps.append(1 / (len(cases) + 1))
        scores[cases] = steps[-1] / 2 * np.sign(difference) * rankdata(abs(difference), axis=0)
        scores[controls] = -scores[cases]
    for stratum in np.unique(grouping.stratum[~grouping.is_paired]):
        rows = grouping.stratum == stratum
        steps.append(1 / (rows.sum() + 1))
        scores[rows] = steps[-1] * (rankdata(values[rows], axis=0) - (rows.sum() + 1) / 2)
    return scores, float(min(steps))


def rank_test_p(values: NDArray[np.number], grouping: Grouping) -> float:
    """Two-sided, for one value per row. It describes the groups as they are, without covariates."""
    (z,) = RankTest.of(values[:, None].astype(float), grouping.without_covariates).z()
    return float(2 * norm.sf(abs(z)))
