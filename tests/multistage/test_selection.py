import numpy as np
import pytest
from scipy.stats import binomtest

from coupleflow import select_features
from coupleflow.analyses.multistage.method.scores import tally_here
from coupleflow.analyses.multistage.method.select_features import select_in
from coupleflow.analyses.multistage.method.selection import (
    features_to_use,
    global_test,
    mean_accuracy_test,
    select,
)
from coupleflow.analyses.multistage.settings import BaggingSettings
from coupleflow.simulation import tables
from coupleflow.stats.grouping import Grouping
from tests.helpers import bagging_of, sample_of

DESIGNS = {
    "equal": lambda rng: tables.groups(10, 10, rng),
    "unequal": lambda rng: tables.groups(6, 14, rng),
    "pairs": lambda rng: tables.pairs(10),
    "age": lambda rng: tables.older_cases(10, rng),
    "sites": lambda rng: tables.two_sites(10, rng),
}


def cohort(design, seed, informative=0, effect=0.0, count=40):
    rng = np.random.default_rng(seed)
    grouping = design(rng)
    values = tables.null_values(grouping, count, rng)
    values[grouping.is_case, :informative] += effect
    return sample_of(values, grouping)


def is_rare(hits):
    return binomtest(int(np.sum(hits)), len(hits), 0.05, alternative="greater").pvalue > 0.01


def test_p_and_q_follow_their_formulas():
    scores = np.round(np.random.default_rng(0).random((6, 16)), 1)
    for null, observed, pool in (
        ("permutation", scores[0], scores[1:]),
        ("shadow", scores[:, :8].mean(axis=0), scores[:, 8:]),
    ):
        selection = select(null, scores, 0.5)
        p = np.array([(1 + np.sum(pool >= score)) / (1 + pool.size) for score in observed])
        q = [
            min(len(p) * other / np.sum(p <= other) for other in p[p >= threshold])
            for threshold in p
        ]
        np.testing.assert_allclose(selection.p, p)
        np.testing.assert_allclose(selection.q, q)


def test_the_global_test_treats_each_relabeling_like_the_truth():
    scores = np.random.default_rng(1).random((12, 20)) + np.linspace(0.5, 0, 12)[:, None]
    found = [
        select("permutation", np.roll(scores, -row, axis=0), 0.4).significant.sum()
        for row in range(12)
    ]
    p, null = global_test(scores, 0.4)
    assert found[0] > 0
    assert null.tolist() == found[1:]
    assert p == np.mean(np.array(found) >= found[0])


def test_a_few_planted_features_pass_the_permutation_null():
    sample = cohort(lambda rng: tables.groups(15, 15, rng), 0, 3, 3.0, count=120)
    settings = BaggingSettings(bags=4000, bag_size=5, permutations=39)
    scores = tally_here(bagging_of(sample, "permutation", settings), 0.25).score[0]
    assert np.flatnonzero(select("permutation", scores, 0.05).significant).tolist() == [0, 1, 2]
    assert global_test(scores, 0.05)[0] <= 0.05


def test_a_widespread_effect_blinds_only_the_permutation_null():
    sample = cohort(lambda rng: tables.groups(17, 17, rng), 0, 40, 2.0, count=200)
    X, y = sample.values, sample.grouping.is_case.astype(int)
    shadow = select_features(X, y, bags=12_000).significant
    assert shadow[:40].sum() >= 36
    assert shadow[40:].sum() <= 4
    assert select_features(X, y, "permutation", bags=4000, repeats=20).significant.sum() <= 2
    settings = BaggingSettings(bags=200, permutations=39)
    bags = tally_here(bagging_of(sample, "permutation", settings), 0.25).bags_by_correct
    assert mean_accuracy_test(bags) == (pytest.approx(0.85, abs=0.1), 1 / 40)


@pytest.mark.parametrize("design", DESIGNS)
def test_planted_features_pass_the_shadow_null(design):
    # Age takes half of the group difference with it, so that design needs more subjects.
    make = (lambda rng: tables.older_cases(20, rng)) if design == "age" else DESIGNS[design]
    sample = cohort(make, 0, 4, 5.0, count=100)
    found = select_in(sample, "shadow", BaggingSettings(bags=3000), 0).significant
    assert found[:4].all()
    assert found[4:].sum() <= 1


def test_pairs_show_a_shift_that_people_differ_far_more_than():
    sample = cohort(lambda rng: tables.pairs(14), 0, 4, 3.0)
    sample.values[:] += np.repeat(np.random.default_rng(0).normal(0, 50, (14, 40)), 2, axis=0)
    found = select_in(sample, "shadow", BaggingSettings(bags=2000, bag_size=3), 0).significant
    assert found[:4].all()


def test_blocks_keep_a_site_effect_from_passing_for_a_group_effect():
    def findings(knows_sites, seed):
        rng = np.random.default_rng(seed)
        is_case = np.arange(40) < 20
        site = is_case ^ (np.arange(40) % 20 < 2)
        values = rng.standard_normal((40, 60)) + 4 * np.outer(site, np.arange(60) < 3)
        sample = sample_of(values, Grouping.of(is_case, block=site if knows_sites else None))
        settings = BaggingSettings(bags=500)
        return select_in(sample, "shadow", settings, seed).significant.any()

    assert all(findings(False, seed) for seed in range(5))
    assert is_rare([findings(True, seed) for seed in range(20)])


@pytest.mark.parametrize("design", DESIGNS)
def test_null_cohorts_rarely_give_a_finding(design):
    settings = BaggingSettings(bags=300, bag_size=4, permutations=19)
    hits, small_p = [], []
    for seed in range(60):
        sample = cohort(DESIGNS[design], seed, count=20)
        tally = tally_here(bagging_of(sample, "permutation", settings, seed), 0.25)
        permutation = select("permutation", tally.score[0], 0.05)
        small_p.append(permutation.p < 0.05)
        hits.append(
            [
                permutation.significant.any(),
                select_in(sample, "shadow", settings, seed).significant.any(),
                global_test(tally.score[0], 0.05)[0] <= 0.05,
                mean_accuracy_test(tally.bags_by_correct)[1] <= 0.05,
            ]
        )
    assert all(map(is_rare, np.transpose(hits)))
    assert np.mean(small_p) == pytest.approx(0.05, abs=0.02)


def test_without_a_finding_the_highest_scores_stand_in():
    score, significant = np.array([0.1, 0.9, 0.5, 0.3, 0.2]), np.arange(5) == 1
    assert features_to_use(score, significant, 2).tolist() == [1]
    assert features_to_use(score, significant, 2, among=~significant).tolist() == [2, 3]


def test_select_features_depends_on_its_seed_and_not_on_units():
    sample = cohort(DESIGNS["unequal"], 0)
    X, y = sample.values, sample.grouping.is_case
    first = select_features(X, y, bags=300, repeats=3)
    rescaled = select_features(X * 2.0 ** np.arange(-40, 0), y, bags=300, repeats=3)
    np.testing.assert_equal(vars(rescaled), vars(first))
    assert not np.array_equal(select_features(X, y, bags=300, repeats=3, seed=1).score, first.score)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"null": "shadows"}, '"shadow" or "permutation"'),
        ({"bags": 0}, "positive whole number, not 0"),
        ({"repeats": 2.5}, "such a number, not 2.5"),
        ({"X": np.eye(12, 10)}, "more features than the 10"),
        ({"y": [0, 2] * 6}, "0 or 1"),
    ],
)
def test_select_features_refuses_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        select_features(**{"X": np.eye(12), "y": [0, 1] * 6} | change)
