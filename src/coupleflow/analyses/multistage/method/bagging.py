"""Draw bags of features, classify with each, and count the outcomes per feature."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.stats.folds import rows_by_fold, stratified_folds
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.scaling import standardise
from coupleflow.stats.seeds import generator

from .classifiers import OTHER_CLASSIFIERS
from .records import Shard
from .sample import Sample
from .schedule import BLOCK_BAGS, Series
from .svm.leave_one_out import svm_correct

# Blocks handed to the threads at once. It bounds the results that wait in memory.
_BATCH = 256


@dataclass(frozen=True)
class Bagging:
    """All the bags of one series.

    Each block has its own random numbers and counts whole numbers, so neither shards nor threads
    can change a result.
    """

    sample: Sample
    series: Series
    seed: int

    @cached_property
    def fingerprint(self) -> str:
        """Return a hash that differs whenever the same block would count something else."""
        return self.sample.fingerprint(self.seed, self.series.choices, BLOCK_BAGS)

    @property
    def shape(self) -> tuple[int, int]:
        """Return the shape of a run's histogram, (n_columns, n_rows + 1)."""
        return self.series.columns, len(self.sample.grouping) + 1

    def rounds_in(self, split: int) -> int:
        """Return how many rounds count in a split.

        A fold's training subjects have fewer distinct labelings than all subjects. In an
        exhaustive series its further rounds repeat them, and must be left out.
        """
        if not self.series.is_exhaustive:
            return self.series.rounds
        return self.sample.grouping[self.sample.fold != split].distinct_orders

    def count(
        self,
        start: int,
        stop: int,
        threads: int = 1,
        on_progress: Callable[[float], None] = lambda share: None,
    ) -> Shard:
        """Count the blocks [start, stop)."""
        runs = self.series.runs_of(start, stop)
        histogram = np.zeros((len(runs), *self.shape), np.uint32)
        with ThreadPoolExecutor(threads) as pool:
            for first in range(start, stop, _BATCH):
                blocks = range(first, min(first + _BATCH, stop))
                for block, counts in zip(blocks, pool.map(self._count_block, blocks), strict=True):
                    histogram[block // self.series.blocks_per_run - runs.start] += counts
                    on_progress((block + 1 - start) / (stop - start))
        return Shard(histogram, start=start, stop=stop, fingerprint=self.fingerprint)

    def _count_block(self, block: int) -> NDArray[np.uint32]:
        series = self.series
        run, within = divmod(block, series.blocks_per_run)
        round_, split = series.round_and_split(run)
        split += series.first_split
        table, grouping = self._table(round_, split)
        rng = generator(self.seed, "bags", series.name, split, round_, within)
        count = series.bags_between(block, block + 1)
        bags = draw_bags(rng, count, series.bag_size, series.columns)
        classify = OTHER_CLASSIFIERS.get(series.classifier, partial(svm_correct, C=series.svm_c))
        held_out = rows_by_fold(stratified_folds(grouping, series.inner_folds, self.seed))
        weighted = classify(table, grouping.is_case, grouping.weights, held_out, bags)
        # Balanced accuracy in steps of one subject. The excess makes halves round up.
        correct = (weighted + 0.5 + 1e-9).astype(np.int64)
        columns, levels = self.shape
        counts = np.bincount((bags * levels + correct[:, None]).ravel(), minlength=columns * levels)
        return counts.reshape(self.shape).astype(np.uint32)

    def _table(self, round_: int, split: int) -> tuple[Floats, Grouping]:
        """Return the columns that one run draws from, and the labels that it tries to predict."""
        training = self.sample.training(split)
        rng = generator(self.seed, self.series.name, split, round_)
        if round_ and self.series.is_exhaustive:
            number = round_ % self.rounds_in(split)
            training = training.relabelled(training.grouping.numbered_order(number))
        elif round_ and not self.series.has_shadows:
            training = training.relabelled(training.grouping.shuffles(rng, 1)[0])
        grouping = training.grouping
        table = comparable(training.values[:, self.series.feature_slice], grouping)
        if self.series.has_shadows:
            shadows = np.take_along_axis(table, grouping.shuffles(rng, table.shape[1]).T, axis=0)
            table = np.hstack([table, comparable(shadows, grouping)])
        return table, grouping


def comparable(values: Floats, grouping: Grouping) -> Floats:
    """Remove the covariates and each pair's mean from (n_rows, n_features), and z-score it."""
    table = standardise(values, grouping.covariates)
    if grouping.is_paired.any():
        return standardise(grouping.within_pairs(table), grouping.covariates[:, :0])
    return table


def draw_bags(rng: np.random.Generator, count: int, size: int, features: int) -> NDArray[np.int64]:
    """Draw `count` uniform sets of `size` different features, by Floyd's algorithm."""
    # From the raw bits, the only stream that NumPy promises never to change.
    uniform = rng.bit_generator.random_raw((size, count)) >> np.uint64(11)
    slots = np.empty((size, count), np.int64)
    for slot, highest in enumerate(range(features - size, features)):
        drawn = (uniform[slot] * ((highest + 1) * 2.0**-53)).astype(np.int64)
        slots[slot] = np.where((slots[:slot] == drawn).any(axis=0), highest, drawn)
    return np.ascontiguousarray(slots.T)
