"""The held-out accuracy after relabeling, with the selection repeated in every fold."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coupleflow.arrays import Floats, Mask
from coupleflow.stats.accuracy import balanced_accuracy
from coupleflow.stats.relabeling import accuracy_p, beyond_covariates, is_settled, stopped_p
from coupleflow.stats.seeds import generator
from coupleflow.stats.shards import joined

from ..settings import BaggingSettings
from .bagging import Bagging
from .baselines import baseline_p_values
from .records import Features, Repeats
from .result import Outcome
from .schedule import FIRST_STAGE, Series, accuracy_series, accuracy_stages
from .scores import tally_here
from .selection import Selection
from .validation import all_distances, fold_selections, parts_of

Shards = Iterable[tuple[str, Repeats]]


@dataclass(frozen=True)
class AccuracyNull:
    """The null distribution of the held-out accuracies, computed in two stages of shards.

    A shard has a row for each labeling, and a column for each of `all_distances`.

    The first stage starts with the true labeling. Each shard of the second reads the first, and
    leaves NaN from where the two settle every p. So the shards' sizes cannot change a p. An exact
    test has all of its labelings in the first stage.
    """

    features: Features
    settings: BaggingSettings
    seed: int

    @cached_property
    def _series(self) -> Series:
        sample = self.features.sample
        features, folds = sample.values.shape[1], len(sample.folds)
        return accuracy_series(self.settings, features, folds, sample.grouping)

    @cached_property
    def _is_exhaustive(self) -> bool:
        grouping = self.features.sample.grouping
        return bool(grouping.exact_labelings(self.settings.accuracy_relabelings))

    @cached_property
    def _parts(self) -> dict[str, Mask]:
        return parts_of(self.features, self.settings.muscle_hz)

    @property
    def _columns(self) -> int:
        return len(self._parts) + 2

    def _fingerprint(self, stage: str) -> str:
        choices = self.settings.only("classifier", "top_share", "fdr", "muscle_hz")
        exhaustive = self._is_exhaustive, self._series.is_exhaustive
        return self.features.sample.fingerprint(self.seed, self._series, choices, stage, exhaustive)

    def _accuracies(self, labeling: int, threads: int) -> list[float]:
        sample, settings = self.features.sample, self.settings
        if labeling and self._is_exhaustive:
            sample = sample.relabelled(sample.grouping.numbered_order(labeling))
        elif labeling:
            rng = generator(self.seed, "accuracy", labeling - 1)
            sample = sample.relabelled(sample.grouping.shuffles(rng, 1)[0])
        bagging = Bagging(sample, self._series, self.seed)
        scores = tally_here(bagging, settings.top_share, threads).score
        if settings.accuracy_permutations == "auto":
            ones = np.ones(scores.shape[2])
            selections = [Selection(rounds[0], ones, ones, ones < 1) for rounds in scores]
        else:
            selections = fold_selections(scores, settings, self._series.is_exhaustive)
        distances = all_distances(sample, selections, settings, self._parts).values()
        return [balanced_accuracy(sample.grouping, distance) for distance in distances]

    def compute(
        self,
        stage: str,
        first_stage: Shards,
        start: int,
        stop: int,
        threads: int = 1,
        on_progress: Callable[[float], None] = lambda share: None,
    ) -> Repeats:
        first = 0 if stage == "accuracy" else FIRST_STAGE
        earlier = self._merged("accuracy", first_stage, first)
        rows = np.full((stop - start, self._columns), np.nan)
        for row, labeling in enumerate(range(first + start, first + stop)):
            if first and is_settled(np.vstack([earlier, rows])):
                break
            rows[row] = self._accuracies(labeling, threads)
            on_progress((row + 1) / len(rows))
        return Repeats(rows, start=start, stop=stop, fingerprint=self._fingerprint(stage))

    def _merged(self, stage: str, shards: Shards, count: int) -> Floats:
        rows = joined(shards, count, self._fingerprint(stage), "values")["values"]
        return rows.reshape(count, self._columns)

    def p_values(self, outcome: Outcome, shards_of: Callable[[str], Shards]) -> dict[str, float]:
        """Return the p of the accuracy of the main classifier, its parts and the baselines."""
        p = baseline_p_values(self.features, outcome.baselines, self.settings, self.seed)
        stages = [
            self._merged(stage, shards_of(stage), len(labelings))
            for stage, labelings in accuracy_stages(
                self.settings, self.features.sample.grouping
            ).items()
        ]
        distances = outcome.distances
        for (name, distance), null in zip(distances.items(), np.vstack(stages).T, strict=True):
            if len(null):
                reported = balanced_accuracy(self.features.sample.grouping, distance)
                is_exact = self._is_exhaustive
                p[name] = accuracy_p(null, reported) if is_exact else stopped_p(reported, null)
        return beyond_covariates(p, self.features.sample.grouping, distances | outcome.baselines)
