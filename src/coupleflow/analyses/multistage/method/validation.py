"""Classify each subject with a selection and an SVM that never saw it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from coupleflow.arrays import Floats, Mask
from coupleflow.coupling.records import MEASURES
from coupleflow.stats.boundary import Boundary
from coupleflow.stats.grouping import Grouping

from ..settings import BaggingSettings
from .bagging import Bagging
from .records import Features
from .sample import Sample
from .schedule import null_series
from .scores import tally_here
from .selection import Selection, features_to_use, select

# Takes the training values and grouping, and gives what classifies values with their covariates.
Fit = Callable[[Floats, Grouping], Callable[..., Floats]]


def svm(C: float) -> Fit:
    return lambda values, grouping: Boundary.fit(values, grouping, C).distance


def cross_validate(sample: Sample, fit: Fit, columns: Sequence[Any] | None = None) -> Floats:
    """Each row's value from the fold that held it out. `columns` chooses features per fold."""
    distance = np.empty(len(sample.grouping))
    for split in sample.folds:
        tested = sample.fold == split
        values = sample.values_in(split)[:, columns[split - 1] if columns else slice(None)]
        classify = fit(values[~tested], sample.grouping[~tested])
        distance[tested] = classify(values[tested], sample.grouping.covariates[tested])
    return distance


def fold_selections(scores: Floats, settings: BaggingSettings) -> list[Selection]:
    """`scores` is (split, round, column), against the null that selects."""
    return [select(settings.selection, own, settings.fdr) for own in scores[1:]]


def held_out_distances(
    sample: Sample,
    selections: Sequence[Selection],
    settings: BaggingSettings,
    among: Mask | bool = True,
) -> Floats:
    columns = [
        features_to_use(each.score, each.significant, settings.bag_size, among)
        for each in selections
    ]
    return cross_validate(sample, svm(settings.svm_c), columns)


def validate_here(sample: Sample, settings: BaggingSettings, seed: int, threads: int = 1) -> Floats:
    """The held-out distances, from the bags on, in this process."""
    series = null_series(settings.selection, settings, sample.values.shape[1], len(sample.folds))
    scores = tally_here(Bagging(sample, series, seed), settings.top_share, threads).score
    return held_out_distances(sample, fold_selections(scores, settings), settings)


def parts_of(features: Features, muscle_hz: float) -> dict[str, Mask]:
    """Each measure; and, if there are frequencies on both sides, each side of `muscle_hz`."""
    measures = {measure: features.feature_measure == measure for measure in MEASURES}
    is_low = features.feature_hz < muscle_hz
    ranges = {"low": is_low, "high": ~is_low} if 0 < is_low.mean() < 1 else {}
    both = {f"{m}_{r}": measures[m] & ranges[r] for m in measures for r in ranges}
    return measures | ranges | both
