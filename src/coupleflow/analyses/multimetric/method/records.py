"""What the steps of the multimetric analysis leave behind."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

CLASSIFIERS = ("multimetric", "all_features", "power", "confounds")
# After which the site is predicted.
STAGES = ("layout", "rescaling", "combat")
UNTUNED = {
    "rounds": 40,
    "eta": 0.2,
    "max_depth": 2,
    "subsample": 0.8,
    "colsample_bytree": 0.3,
    "lambda": 1.0,
    "min_child_weight": 0.3,
}
PARAMETERS = tuple(UNTUNED)


@dataclass(frozen=True)
class Signals:
    """A recording in the common layout, passband and rate, without its bad segments."""

    data: NDArray[np.float32]
    channel: NDArray[np.str_]
    # Rows of [start, stop), within which the samples follow each other in time.
    stretch: NDArray[np.int64]
    # From the channels to the regions.
    weights: NDArray[np.float64]
    band: NDArray[np.str_]
    sampling_hz: float


@dataclass(frozen=True)
class Measures:
    """Symmetric matrices with zeros on the diagonal, before any rescaling."""

    values: NDArray[np.float32]
    measure: NDArray[np.str_]
    power: NDArray[np.float64]
    band: NDArray[np.str_]
    region: NDArray[np.str_]
    position_mm: NDArray[np.float64]
    # Evenly spaced samples of the channels, to which a site's rescaling is fitted.
    excerpt: NDArray[np.float32]
    seconds: float


@dataclass(frozen=True)
class Edges:
    """A contrast's measures, harmonised and tested with everybody's label."""

    values: NDArray[np.float32]
    z: NDArray[np.float32]
    p: NDArray[np.float64]
    subject: NDArray[np.str_]
    is_case: NDArray[np.bool_]
    measure: NDArray[np.str_]
    region: NDArray[np.str_]
    position_mm: NDArray[np.float64]


@dataclass(frozen=True)
class Splits:
    """The outcomes of the splits [start, stop). Rows that a split did not test hold NaN."""

    # (split, classifier, row); positive means case.
    distance: NDArray[np.float64]
    # (split, stage, row): 1 where the site was predicted correctly.
    site_correct: NDArray[np.float64]
    # The number of edges that passed the filter.
    passed: NDArray[np.int64]
    # (split, slot): the inner F1 with slot + 1 features, where that many were tried.
    f1: NDArray[np.float64]
    # (split, slot): the features that were kept, and then −1.
    feature: NDArray[np.int64]
    # (split, row, slot): their SHAP values, and their z-scores by the training rows.
    shap: NDArray[np.float32]
    value: NDArray[np.float32]
    parameter: NDArray[np.float64]
    # (split, classifier, labeling): the split's part in the accuracy, for its p.
    credit: NDArray[np.float64]
    start: int
    stop: int
    fingerprint: str
