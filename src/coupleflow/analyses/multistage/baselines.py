"""Simpler classifiers on the same outer folds, to show what the method adds."""

import numpy as np
from numpy.typing import NDArray

from coupleflow.analyses.multistage.records import Features
from coupleflow.analyses.multistage.sample import Sample
from coupleflow.analyses.multistage.validation import cross_validate, svm
from coupleflow.stats.boundary import confounds_of


def baseline_distances(features: Features, C: float) -> dict[str, NDArray[np.float64]]:
    sample = features.sample
    grouping = sample.grouping
    power = features.log_power.reshape(len(grouping), -1).astype(np.float64)
    confounds, unadjusted = confounds_of(grouping, features.quality)
    samples = {
        "all_features": sample,
        "power": Sample(power, grouping, sample.fold),
        "confounds": Sample(confounds, unadjusted, sample.fold),
    }
    return {name: cross_validate(own, svm(C)) for name, own in samples.items()}
