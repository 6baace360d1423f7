"""What the steps of the multistage analysis hand to each other.

A *split* is a set of training subjects: 0 has all of them, and k leaves out outer fold k. A
*labeling* is the true grouping (0) or a permutation of it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coupleflow.stats.grouping import Grouping

from .sample import Sample


@dataclass(frozen=True)
class Basis:
    """Principal components of a reference cohort's coupling profiles."""

    weights: NDArray[np.float32]
    mean: NDArray[np.float32]
    explained_share: NDArray[np.float64]
    measure: NDArray[np.str_]
    frequency_hz: NDArray[np.float64]
    position_mm: NDArray[np.float64]
    subjects: int
    # Of the recordings that it was made from.
    recording_fingerprint: NDArray[np.str_]


@dataclass(frozen=True)
class Features:
    """A contrast's subjects, projected on the basis. Components count from 1."""

    values: NDArray[np.float64]
    subject: NDArray[np.str_]
    is_case: NDArray[np.bool_]
    feature_measure: NDArray[np.str_]
    feature_hz: NDArray[np.float64]
    feature_component: NDArray[np.int64]
    windows: NDArray[np.int64]
    frequency_hz: NDArray[np.float64]
    block: NDArray[np.str_]
    covariates: NDArray[np.float64]
    fold: NDArray[np.int64]
    # Without a reference: the values in each outer fold's own basis, and the factor that puts a
    # new subject's values on the scale of those who made the basis.
    fold_values: NDArray[np.float32]
    gain: NDArray[np.float64]
    # What the baselines classify with.
    log_power: NDArray[np.float32]
    quality: NDArray[np.float64]
    trait: NDArray[np.str_]

    @property
    def sample(self) -> Sample:
        grouping = Grouping(self.subject, self.is_case, self.block, self.covariates)
        return Sample(self.values, grouping, self.fold, self.fold_values)


@dataclass(frozen=True)
class Shard:
    """For the blocks [start, stop): how many bags had each feature and each number correct."""

    histogram: NDArray[np.uint32]
    start: int
    stop: int
    fingerprint: str


@dataclass(frozen=True)
class Repeats:
    """One row of values for each of the repeats [start, stop) of a slow computation."""

    values: NDArray[np.float64]
    start: int
    stop: int
    fingerprint: str


@dataclass(frozen=True)
class Scores:
    """The null that selects is scored in every split, and the other in split 0 alone."""

    score: NDArray[np.float64]
    # Of split 0: bags per labeling and number of correctly classified subjects.
    bags_by_correct: NDArray[np.int64]
    fold: NDArray[np.int64]
    # Per split and set of shadows: the scores of the features, and then of their shadows.
    shadow_score: NDArray[np.float64]
    # Of split 0 and the true labels: bags per feature and number correct.
    histogram: NDArray[np.int64]

    def against(self, null: str) -> NDArray[np.float64]:
        return self.shadow_score if null == "shadow" else self.score


@dataclass(frozen=True)
class Result:
    """Selection on all subjects, and each subject's prediction from the fold that held it out."""

    score: NDArray[np.float64]
    p: NDArray[np.float64]
    q: NDArray[np.float64]
    significant: NDArray[np.bool_]
    effect_size: NDArray[np.float64]
    null_significant: NDArray[np.int64]
    global_p: float
    fold: NDArray[np.int64]
    distance: NDArray[np.float64]
    fold_significant: NDArray[np.int64]
    # The strongest edges of each significant component; positive where cases couple more.
    connection_feature: NDArray[np.int64]
    connection_sources: NDArray[np.int64]
    connection_weight: NDArray[np.float64]
    position_mm: NDArray[np.float64]


@dataclass(frozen=True)
class EdgeTests:
    """Each edge's rank test. z is positive where cases couple more."""

    z: NDArray[np.float32]
    q: NDArray[np.float32]
    measure: NDArray[np.str_]
    frequency_hz: NDArray[np.float64]
    position_mm: NDArray[np.float64]


@dataclass(frozen=True)
class Model:
    """All that is needed to classify a new subject's coupling."""

    # A feature is (z-scored profile · component − centre) × gain.
    component: NDArray[np.float32]
    centre: NDArray[np.float64]
    gain: NDArray[np.float64]
    feature_measure: NDArray[np.str_]
    feature_hz: NDArray[np.float64]
    feature_component: NDArray[np.int64]
    position_mm: NDArray[np.float64]
    # The distance is (features − covariates · slope − offset) / spread · weights + intercept.
    covariate: NDArray[np.str_]
    covariate_level: NDArray[np.str_]
    slope: NDArray[np.float64]
    offset: NDArray[np.float64]
    spread: NDArray[np.float64]
    weights: NDArray[np.float64]
    intercept: float
    case: str
    control: str
    # The BIDS entity that told the groups apart, if any.
    entity: str
    # False if no feature was significant, and those with the highest scores stand in.
    is_selected: bool
    recording_fingerprint: NDArray[np.str_]
