"""Merge shards into each feature's score."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.stats.shards import in_order, refuse_shard

from ..settings import BaggingSettings, Null
from .bagging import Bagging
from .records import Scores, Shard
from .sample import Sample
from .schedule import null_series

# Runs that are counted at once without shards. It bounds the memory.
_RUNS_AT_ONCE = 64


@dataclass(frozen=True)
class Tally:
    """The scores and the counts of one series."""

    # (n_splits, n_rounds, n_columns); NaN for the rounds that a split does not count.
    score: Floats
    # In the first split: bags by round and number correct, and the first round's histogram.
    bags_by_correct: NDArray[np.int64]
    first_histogram: NDArray[np.int64]


def top_weights(histogram: NDArray[np.integer], top_share: float) -> Floats:
    """Return, per number correct, how much a bag counts as one of the most accurate `top_share`.

    Accuracy is discrete, so the bags tied at the threshold count with the fraction that fills the
    share exactly. `histogram` has shape (n_features, n_rows + 1).
    """
    at_level = histogram.sum(axis=0, dtype=np.int64)
    above_level = at_level.sum() - np.cumsum(at_level)
    room = top_share * at_level.sum() - above_level
    return np.clip(room / np.maximum(at_level, 1), 0, 1)


def feature_scores(
    histogram: NDArray[np.integer], top_share: float, weights: Floats | None = None
) -> Floats:
    """Return the share of each feature's bags that are among the most accurate.

    `weights`, from `top_weights`, says which those are. By default it comes from these same bags.
    """
    weights = top_weights(histogram, top_share) if weights is None else weights
    bags = histogram.sum(axis=1)
    # A feature that no bag drew has shown nothing, and gets the average.
    return np.where(bags > 0, (histogram * weights).sum(axis=1) / np.maximum(bags, 1), top_share)


def merge_shards(bagging: Bagging, shards: Iterable[tuple[str, Shard]], top_share: float) -> Tally:
    """Add up named shards, given in order. Every block must be there exactly once."""
    series = bagging.series
    score = np.empty((series.splits, series.rounds, series.columns))
    bags_by_correct = np.empty((series.rounds, bagging.shape[1]), np.int64)
    weights = np.empty((series.splits, bagging.shape[1]))
    for run, histogram in enumerate(_whole_runs(bagging, shards)):
        round_, split = series.round_and_split(run)
        # All sets of shadows share one threshold. Otherwise a lucky shadow would raise its own,
        # and lose to an equally lucky feature, which mostly has no such rival.
        if round_ == 0 or not series.has_shadows:
            weights[split] = top_weights(histogram, top_share)
        score[split, round_] = feature_scores(histogram, top_share, weights[split])
        if split == 0:
            bags_by_correct[round_] = histogram.sum(axis=0) // series.bag_size
        if run == 0:
            first_histogram = histogram
    for split, split_scores in enumerate(score, series.first_split):
        split_scores[bagging.rounds_in(split) :] = np.nan
    return Tally(score, bags_by_correct, first_histogram)


def _whole_runs(
    bagging: Bagging, shards: Iterable[tuple[str, Shard]]
) -> Iterator[NDArray[np.int64]]:
    series = bagging.series
    unfinished = np.zeros(bagging.shape, np.int64)
    for name, shard in in_order(shards, series.blocks, bagging.fingerprint):
        runs = series.runs_of(shard.start, shard.stop)
        bags = series.bags_between(shard.start, shard.stop)
        total = shard.histogram.sum(dtype=np.int64)
        if len(shard.histogram) != len(runs) or total != bags * series.bag_size:
            refuse_shard(name, f"does not hold the {bags} bags that it should")
        for run, histogram in zip(runs, shard.histogram, strict=True):
            unfinished += histogram
            if (run + 1) * series.blocks_per_run <= shard.stop:
                yield unfinished
                unfinished = np.zeros_like(unfinished)


def tally_here(bagging: Bagging, top_share: float, threads: int = 1) -> Tally:
    """Count a whole series in this process."""
    blocks, step = bagging.series.blocks, _RUNS_AT_ONCE * bagging.series.blocks_per_run
    shards = (
        ("in memory", bagging.count(start, min(start + step, blocks), threads))
        for start in range(0, blocks, step)
    )
    return merge_shards(bagging, shards, top_share)


def merge_nulls(
    sample: Sample,
    shards: Mapping[Null, Iterable[tuple[str, Shard]]],
    settings: BaggingSettings,
    seed: int,
) -> Scores:
    def tally(null: Null) -> Tally:
        features, folds = sample.values.shape[1], len(sample.folds)
        series = null_series(null, settings, features, folds, sample.grouping)
        return merge_shards(Bagging(sample, series, seed), shards[null], settings.top_share)

    permuted = tally("permutation")
    return Scores(
        permuted.score,
        permuted.bags_by_correct,
        sample.fold,
        tally("shadow").score,
        permuted.first_histogram,
    )
