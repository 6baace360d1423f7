"""Classify each subject with a selection and an SVM that never saw it."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask
from coupleflow.stats.boundary import Boundary
from coupleflow.stats.grouping import Grouping

from ..settings import BaggingSettings
from .bagging import Bagging
from .records import Features, Result
from .sample import Sample
from .schedule import null_series
from .scores import tally_here
from .selection import Selection, features_to_use, select

# Takes the training values and grouping, and gives what classifies values with their covariates.
Fit = Callable[[Floats, Grouping], Callable[..., Floats]]


def svm(C: float) -> Fit:
    return lambda values, grouping: Boundary.fit(values, grouping, C).distance


def cross_validate(sample: Sample, fit: Fit) -> Floats:
    """Return each row's decision value from the fold that held it out."""
    distance = np.empty(len(sample.grouping))
    for split, tested in enumerate(sample.splits, 1):
        values = sample.values_in(split)
        classify = fit(values[~tested], sample.grouping[~tested])
        distance[tested] = classify(values[tested], sample.grouping.covariates[tested])
    return distance


def emphasised(
    selection: Selection | Result,
    reliability: Floats | float,
    settings: BaggingSettings,
    among: Mask | bool = True,
) -> tuple[NDArray[np.intp], Floats]:
    """Return the features that `settings.classifier` takes, and the factor that scales each."""
    if settings.classifier == "selected":
        chosen = features_to_use(selection.score, selection.significant, settings.bag_size, among)
        return chosen, np.ones(len(chosen))
    chosen = np.flatnonzero(np.broadcast_to(among, selection.score.shape))
    # These variances add up to 1, so C means the same for any number of features.
    variance = (selection.score * reliability)[chosen]
    return chosen, np.sqrt(variance / (variance.sum() or 1))


def fold_selections(
    scores: Floats, settings: BaggingSettings, is_exhaustive: bool = False
) -> list[Selection]:
    """Select features in each fold, against the null that `settings.selection` names.

    `scores` has shape (n_folds, n_rounds, n_columns).
    """
    return [
        select(settings.selection, fold_scores, settings.fdr, is_exhaustive)
        for fold_scores in scores
    ]


def held_out_distances(
    sample: Sample,
    selections: Sequence[Selection],
    settings: BaggingSettings,
    among: Mask | bool = True,
) -> Floats:
    grouping, distance = sample.grouping, np.empty(len(sample.grouping))
    for split, (tested, selection) in enumerate(zip(sample.splits, selections, strict=True), 1):
        chosen, emphasis = emphasised(selection, sample.reliability_in(split), settings, among)
        values = sample.values_in(split)[:, chosen]
        boundary = Boundary.fit(values[~tested], grouping[~tested], settings.svm_c, emphasis)
        distance[tested] = boundary.distance(values[tested], grouping.covariates[tested])
    return distance


def all_distances(
    sample: Sample,
    selections: Sequence[Selection],
    settings: BaggingSettings,
    parts: Mapping[str, Mask],
) -> dict[str, Floats]:
    """Return the held-out distances, each of shape (n_rows,), by the classifier's name.

    First comes the main classifier, then the same on each part of the features, then the other one.
    """
    other = settings.model_copy(update={"classifier": settings.other_classifier})
    among: dict[str, Mask | bool] = {"multistage": True, **parts}
    distances = {
        name: held_out_distances(sample, selections, settings, mask) for name, mask in among.items()
    }
    return distances | {other.classifier: held_out_distances(sample, selections, other)}


def validate_here(sample: Sample, settings: BaggingSettings, seed: int, threads: int = 1) -> Floats:
    """Count the bags, select features and return the held-out distances, all in this process."""
    features, folds = sample.values.shape[1], len(sample.folds)
    series = null_series(settings.selection, settings, features, folds, sample.grouping)
    scores = tally_here(Bagging(sample, series, seed), settings.top_share, threads).score
    selections = fold_selections(scores[1:], settings, series.is_exhaustive)
    return held_out_distances(sample, selections, settings)


def parts_of(features: Features, muscle_hz: float) -> dict[str, Mask]:
    """Return masks of the features of each measure, each side of `muscle_hz`, and both combined.

    The sides are left out unless there are frequencies on both.
    """
    measures = {measure: features.feature_measure == measure for measure in features.measures}
    is_low = features.feature_hz < muscle_hz
    ranges = {"low": is_low, "high": ~is_low} if 0 < is_low.mean() < 1 else {}
    both = {f"{m}_{r}": measures[m] & ranges[r] for m in measures for r in ranges}
    return measures | ranges | both
