"""Permutation importance in a random forest, the standard method that bagging resembles."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from coupleflow.arrays import Floats, Singles
from coupleflow.stats.folds import stratified_folds
from coupleflow.stats.seeds import generator
from coupleflow.stats.shards import joined

from ..settings import ControlSettings
from .bagging import comparable
from .records import Repeats
from .sample import Sample


@dataclass(frozen=True)
class ForestImportance:
    """The importance of each feature in repeated cross-validations of a random forest.

    A feature's importance is the balanced accuracy that the average tree loses on held-out subjects
    when the feature is shuffled (Breiman 2001).
    """

    sample: Sample
    settings: ControlSettings
    seed: int

    @property
    def fingerprint(self) -> str:
        settings = self.settings
        return self.sample.fingerprint(self.seed, settings.forest_folds, settings.forest_trees)

    def compute(self, start: int, stop: int, on_progress: Callable[[float], None]) -> Repeats:
        table = comparable(self.sample.values, self.sample.grouping).astype(np.float32)
        importance = []
        for repeat in range(start, stop):
            importance.append(self._one_repeat(table, generator(self.seed, "forest", repeat)))
            on_progress(len(importance) / (stop - start))
        return Repeats(np.array(importance), start=start, stop=stop, fingerprint=self.fingerprint)

    def merge(self, shards: Iterable[tuple[str, Repeats]]) -> Floats | None:
        """Return each feature's mean importance over the repeats, or None if there are none."""
        repeats = joined(shards, self.settings.forest_repeats, self.fingerprint, "values")["values"]
        return repeats.mean(axis=0) if len(repeats) else None

    def _one_repeat(self, table: Singles, rng: np.random.Generator) -> Floats:
        from sklearn.ensemble import RandomForestClassifier

        grouping, trees = self.sample.grouping, self.settings.forest_trees
        is_case, weights = grouping.is_case, grouping.weights
        fold = stratified_folds(grouping, self.settings.forest_folds, int(rng.integers(2**31)))
        lost = np.zeros(table.shape[1])
        for split in np.unique(fold):
            tested = fold == split
            forest = RandomForestClassifier(trees, random_state=int(rng.integers(2**31)))
            forest.fit(table[~tested], is_case[~tested], weights[~tested])
            for tree in (estimator.tree_ for estimator in forest.estimators_):
                # Only the few features that a tree uses can matter. Copy 0 stays as it is.
                used = np.unique(tree.feature[tree.feature >= 0])
                copies = np.tile(table[tested], (len(used) + 1, 1, 1))
                for copy, feature in zip(copies[1:], used, strict=True):
                    copy[:, feature] = rng.permutation(table[:, feature])[tested]
                called = tree.predict(copies.reshape(-1, table.shape[1])).argmax(axis=1)
                correct = (called.reshape(len(copies), -1) == is_case[tested]) @ weights[tested]
                lost[used] += correct[0] - correct[1:]
        return lost / trees / len(table)
