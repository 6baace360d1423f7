from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare, zscore

from coupleflow import loo_correct
from coupleflow.analyses.multistage.method.bagging import draw_bags
from coupleflow.analyses.multistage.method.schedule import BLOCK_BAGS, control_series, null_series
from coupleflow.analyses.multistage.method.scores import feature_scores, merge_shards, tally_here
from coupleflow.analyses.multistage.settings import BaggingSettings
from coupleflow.errors import InputError
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.seeds import generator
from coupleflow.workflow.shards import cover
from tests.helpers import bagging_of, sample_of

SETTINGS = BaggingSettings(bags=BLOCK_BAGS + 100, bag_size=3, permutations=2, shadow_repeats=3)


def merged(bagging, shards):
    return merge_shards(bagging, shards, 0.25)


@pytest.fixture(scope="module", params=["permutation", "shadow"])
def bagging(request):
    values = np.random.default_rng(0).standard_normal((14, 20))
    settings = SETTINGS.model_copy(update={"selection": request.param})
    return bagging_of(sample_of(values, Grouping.of([0, 1] * 7), 2), request.param, settings, 5)


def shards_of(bagging, cuts, threads=1):
    bounds = [0, *cuts, bagging.series.blocks]
    spans = zip(bounds, bounds[1:], strict=False)  # noqa: RUF007
    return [(f"{start}-{stop}", bagging.count(start, stop, threads)) for start, stop in spans]


def test_bags_are_uniform_sets_without_repeats():
    bags = np.sort(draw_bags(generator(0), 35_000, 3, 7), axis=1)
    assert (np.diff(bags) > 0).all()
    _, counts = np.unique(bags, axis=0, return_counts=True)
    assert len(counts) == 35
    assert chisquare(counts).pvalue > 0.01


@pytest.mark.parametrize("bagging", ["permutation"], indirect=True)
def test_scores_follow_their_definition(bagging):
    sample, sizes = bagging.sample, (BLOCK_BAGS, 100)
    streams = [generator(5, "bags", "permutation", 0, 0, block) for block in range(2)]
    bags = np.vstack([draw_bags(rng, n, 3, 20) for rng, n in zip(streams, sizes, strict=True)])
    correct = loo_correct(zscore(sample.values), sample.grouping.is_case, bags)
    threshold = np.sort(correct)[-len(bags) // 4]
    tied_share = (len(bags) / 4 - np.sum(correct > threshold)) / np.sum(correct == threshold)
    in_top = (correct > threshold) + tied_share * (correct == threshold)
    expected = [in_top[(bags == feature).any(axis=1)].mean() for feature in range(20)]

    scores = merged(bagging, shards_of(bagging, []))
    np.testing.assert_allclose(scores.score[0, 0], expected)
    assert scores.bags_by_correct[0].tolist() == np.bincount(correct, minlength=15).tolist()


@given(st.integers(0, 999), st.floats(0.01, 0.99))
def test_the_mean_score_is_the_top_share_whatever_the_ties(seed, share):
    histogram = np.random.default_rng(seed).poisson(np.linspace(0, 9, 12), (30, 12))
    mean = np.average(feature_scores(histogram, share), weights=histogram.sum(axis=1))
    assert mean == pytest.approx(share)


@pytest.mark.parametrize(("cuts", "threads"), [([1, 2, 9], 1), ([7], 3), (range(1, 18), 2)])
def test_shards_and_threads_do_not_change_a_bit(bagging, cuts, threads):
    whole = merged(bagging, shards_of(bagging, []))
    cut = merged(bagging, shards_of(bagging, cuts, threads))
    assert cut.score.tobytes() == whole.score.tobytes()
    assert np.array_equal(cut.bags_by_correct, whole.bags_by_correct)


def test_more_rounds_keep_the_earlier_shards_and_scores(bagging):
    longer = replace(bagging, series=replace(bagging.series, rounds=4))
    added = longer.count(bagging.series.blocks, longer.series.blocks)
    score = merged(longer, [*shards_of(bagging, [5]), ("new", added)]).score
    assert np.array_equal(score, tally_here(longer, 0.25).score)
    assert np.array_equal(score[:, :3], tally_here(bagging, 0.25).score)


def test_faulty_shards_are_refused(bagging):
    first, second, third = shards_of(bagging, [5, 11])
    foreign = shards_of(replace(bagging, seed=6), [5, 11])[1]
    short = ("short", replace(second[1], histogram=second[1].histogram // 2))
    for shards, message in [
        ([first, third], "block 5 comes next"),
        ([first, second, second, third], "block 11 comes next"),
        ([first, second], "end at block 11 of 18"),
        ([first, foreign, third], "other data or settings"),
        ([first, short, third], "short does not hold"),
    ]:
        with pytest.raises(InputError, match=message):
            merged(bagging, shards)


def test_automatic_bags_give_a_monte_carlo_error_of_a_hundredth():
    assert null_series("permutation", BaggingSettings(), 1380, 34).bags == 258_750
    sample = sample_of(np.random.default_rng(1).standard_normal((16, 40)), Grouping.of([0, 1] * 8))
    settings = BaggingSettings(bag_size=4, permutations=1)
    baggings = [bagging_of(sample, "permutation", settings, seed) for seed in range(4)]
    scores = [tally_here(bagging, 0.25).score[0, 0] for bagging in baggings]
    assert 0.005 < np.sqrt(np.var(scores, axis=0, ddof=1).mean()) < 0.011


def test_only_the_selecting_null_is_repeated_in_the_folds():
    for selection, splits in (("shadow", [8, 1]), ("permutation", [1, 8])):
        settings = BaggingSettings(selection=selection)
        assert [null_series(n, settings, 50, 7).splits for n in ("shadow", "permutation")] == splits


def test_the_tree_gets_a_smaller_budget():
    def tree_bags(**settings):
        series = control_series(BaggingSettings.model_validate(settings), 1380)
        return next(control.bags for control in series if control.classifier == "tree")

    assert tree_bags(controls={}) == 10_350
    assert tree_bags(controls={}, bags=500) == 500
    assert tree_bags(controls={"tree_bags": 700}, bags=500) == 700


@given(st.integers(1, 60), st.integers(1, 20), st.lists(st.tuples(*[st.integers(0, 70)] * 2)))
def test_shards_tile_the_work_and_stay_put_as_they_finish(blocks, size, finished):
    shards = cover(blocks, size, finished)
    assert [block for start, stop in shards for block in range(start, stop)] == list(range(blocks))
    assert cover(blocks, size, finished + shards[::2]) == shards
    assert cover(blocks + 7, size + 1, shards)[: len(shards)] == shards
