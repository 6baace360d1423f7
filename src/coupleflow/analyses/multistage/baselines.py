"""Simpler classifiers on the same outer folds, to show what the method adds."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from coupleflow.analyses.multistage.records import Features
from coupleflow.analyses.multistage.sample import Sample
from coupleflow.analyses.multistage.validation import cross_validate, svm
from coupleflow.settings.multistage import BaggingSettings
from coupleflow.stats.accuracy import balanced_accuracy
from coupleflow.stats.boundary import confounds_of
from coupleflow.stats.relabeling import svm_p, true_and_shuffled_orders


def _samples(features: Features) -> dict[str, Sample]:
    sample = features.sample
    power = features.log_power.reshape(len(sample.grouping), -1).astype(np.float64)
    return {
        "all_features": sample,
        "power": Sample(power, sample.grouping, sample.fold),
        "confounds": Sample(*confounds_of(sample.grouping, features.quality), sample.fold),
    }


def baseline_distances(features: Features, C: float) -> dict[str, NDArray[np.float64]]:
    return {name: cross_validate(own, svm(C)) for name, own in _samples(features).items()}


def baseline_p_values(
    features: Features,
    distances: Mapping[str, NDArray[np.float64]],
    settings: BaggingSettings,
    seed: int,
) -> dict[str, float]:
    def p(own: Sample, distance: NDArray[np.float64]) -> float:
        return svm_p(
            balanced_accuracy(own.grouping, distance),
            [*own.fold_values] or [own.values] * len(own.folds),
            [own.fold == split for split in own.folds],
            own.grouping,
            true_and_shuffled_orders(own.grouping, settings.baseline_permutations, seed),
            settings.svm_c,
        )

    samples = _samples(features) if settings.baseline_permutations else {}
    return {name: p(own, distances[name]) for name, own in samples.items()}
