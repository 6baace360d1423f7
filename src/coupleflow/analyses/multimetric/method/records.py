"""What the steps of the multimetric analysis leave behind."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask, Singles
from coupleflow.stats.shards import Blocks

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

    data: Singles
    channel: NDArray[np.str_]
    # Rows of [start, stop), within which the samples follow each other in time.
    stretch: NDArray[np.int64]
    # From the channels to the regions.
    weights: Floats
    band: NDArray[np.str_]
    sampling_hz: float


@dataclass(frozen=True)
class Measures:
    """One recording's measures before any rescaling: symmetric matrices with a diagonal of 0."""

    values: Singles
    measure: NDArray[np.str_]
    power: Floats
    band: NDArray[np.str_]
    region: NDArray[np.str_]
    position_mm: Floats
    # Evenly spaced samples of the channels, to which a site's rescaling is fitted.
    excerpt: Singles
    seconds: float


@dataclass(frozen=True)
class Edges:
    """A contrast's measures, harmonised and tested with everybody's label."""

    values: Singles
    z: Singles
    p: Floats
    subject: NDArray[np.str_]
    is_case: Mask
    measure: NDArray[np.str_]
    region: NDArray[np.str_]
    position_mm: Floats


@dataclass(frozen=True)
class Splits(Blocks):
    """The outcomes of the splits [start, stop). Rows that a split did not test hold NaN."""

    # (split, classifier, row); positive means case.
    distance: Floats
    # (split, stage, row): 1 where the site was predicted correctly.
    site_correct: Floats
    # The number of edges that passed the filter.
    passed: NDArray[np.int64]
    # (split, slot): the inner F1 with slot + 1 features, where that many were tried.
    f1: Floats
    # (split, slot): the features that were kept, and then −1.
    feature: NDArray[np.int64]
    # (split, row, slot): their SHAP values, and their z-scores by the training rows.
    shap: Singles
    value: Singles
    parameter: Floats
    # (split, classifier, labeling): the split's part in the accuracy, for its p.
    credit: Floats
