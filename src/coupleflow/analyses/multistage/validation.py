"""Classify each subject with a selection and an SVM that never saw it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupleflow.analyses.multistage.bagging import Bagging
from coupleflow.analyses.multistage.records import Repeats
from coupleflow.analyses.multistage.sample import Sample
from coupleflow.analyses.multistage.schedule import Series, null_series
from coupleflow.analyses.multistage.scores import tally_here
from coupleflow.analyses.multistage.selection import Selection, features_to_use, select
from coupleflow.settings.multistage import BaggingSettings
from coupleflow.stats.accuracy import counted_accuracy
from coupleflow.stats.boundary import Boundary
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.seeds import generator
from coupleflow.stats.shards import joined

# Takes the training values and grouping, and gives what classifies values with their covariates.
Fit = Callable[[NDArray[np.float64], Grouping], Callable[..., NDArray[np.float64]]]


def svm(C: float) -> Fit:
    return lambda values, grouping: Boundary.fit(values, grouping, C).distance


def cross_validate(
    sample: Sample, fit: Fit, columns: Sequence[Any] | None = None
) -> NDArray[np.float64]:
    """Each row's value from the fold that held it out. `columns` chooses features per fold."""
    distance = np.empty(len(sample.grouping))
    for split in sample.folds:
        tested = sample.fold == split
        values = sample.values_in(split)[:, columns[split - 1] if columns else slice(None)]
        classify = fit(values[~tested], sample.grouping[~tested])
        distance[tested] = classify(values[tested], sample.grouping.covariates[tested])
    return distance


def fold_selections(scores: NDArray[np.float64], settings: BaggingSettings) -> list[Selection]:
    """`scores` is (split, round, column), against the null that selects."""
    return [select(settings.selection, own, settings.fdr) for own in scores[1:]]


def held_out_distances(
    sample: Sample,
    selections: Sequence[Selection],
    settings: BaggingSettings,
    among: NDArray[np.bool_] | bool = True,
) -> NDArray[np.float64]:
    columns = [
        features_to_use(each.score, each.significant, settings.bag_size, among)
        for each in selections
    ]
    return cross_validate(sample, svm(settings.svm_c), columns)


def selecting_series(sample: Sample, settings: BaggingSettings) -> Series:
    return null_series(settings.selection, settings, sample.values.shape[1], len(sample.folds))


def validate_here(
    sample: Sample, settings: BaggingSettings, seed: int, threads: int = 1
) -> NDArray[np.float64]:
    """The held-out distances, from the bags on, in this process."""
    bagging = Bagging(sample, selecting_series(sample, settings), seed)
    scores = tally_here(bagging, settings.top_share, threads).score
    return held_out_distances(sample, fold_selections(scores, settings), settings)


@dataclass(frozen=True)
class AccuracyNull:
    """The unbiased accuracy after relabeling, with everything repeated that sees labels."""

    sample: Sample
    settings: BaggingSettings
    seed: int

    @property
    def fingerprint(self) -> str:
        series = selecting_series(self.sample, self.settings)
        return self.sample.fingerprint(
            self.seed, series, self.settings.top_share, self.settings.fdr
        )

    def compute(
        self, start: int, stop: int, threads: int, on_progress: Callable[[float], None]
    ) -> Repeats:
        accuracies = []
        for labeling in range(start, stop):
            relabelled = self.sample.relabelled(generator(self.seed, "accuracy", labeling))
            distance = validate_here(relabelled, self.settings, self.seed, threads)
            accuracies.append(
                [counted_accuracy(relabelled.grouping.is_case, distance > 0).balanced]
            )
            on_progress(len(accuracies) / (stop - start))
        return Repeats(np.array(accuracies), start, stop, self.fingerprint)

    def merge(self, shards: Iterable[tuple[str, Repeats]]) -> NDArray[np.float64]:
        repeats = self.settings.accuracy_permutations
        return joined(shards, repeats, self.fingerprint, "values")["values"].ravel()
