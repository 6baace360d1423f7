"""Designs: relabelings, folds, covariates and rank tests."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare, mannwhitneyu, norm, wilcoxon
from sklearn.linear_model import LinearRegression

from coupleflow.simulation import tables
from coupleflow.stats.folds import assign_folds, stratified_folds
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.ranks import RankTest
from coupleflow.stats.scaling import Scaling

MIXED = Grouping.of([1, 0, 0, 1, 1, 0, 0, 1, 0], list("aabbcdefg"), list("xxyyxxxyy"))


def test_relabelings_are_uniform_and_stay_within_pairs_and_blocks():
    orders = MIXED.shuffles(np.random.default_rng(0), 12_000)
    assert (MIXED.block[orders] == MIXED.block).all()
    assert (MIXED.subject[orders] == MIXED.subject)[:, :4].all()
    _, counts = np.unique(MIXED.is_case[orders], axis=0, return_counts=True)
    assert len(counts) == MIXED.labelings == 2 * 2 * 3 * 2
    assert chisquare(counts).pvalue > 0.01


@given(st.integers(0, 999), st.sampled_from(["loo", 2, 3, 5]))
def test_no_subject_is_on_both_sides_of_a_fold(seed, folds):
    for assign in (assign_folds, stratified_folds):
        fold = assign(MIXED, folds, seed)
        assert (fold[0], fold[2]) == (fold[1], fold[3])
        assert set(fold) == set(range(1, 1 + (7 if folds == "loo" else folds)))


def test_folds_are_even_and_depend_on_the_seed():
    grouping = tables.groups(45, 39, np.random.default_rng(0))
    assert sorted(np.bincount(assign_folds(grouping, 5, 0))[1:]) == [16, 17, 17, 17, 17]
    assert not np.array_equal(assign_folds(grouping, 5, 0), assign_folds(grouping, 5, 1))
    assert np.bincount(stratified_folds(grouping, 5, 0)[grouping.is_case])[1:].tolist() == [9] * 5


def test_covariates_are_removed_by_the_training_subjects_fit():
    rng = np.random.default_rng(0)
    site = np.arange(30) % 3
    covariates = np.column_stack([rng.normal(2e4, 5e3, 30), site[:, None] == np.arange(4)])
    values = 1e-12 * (rng.standard_normal((30, 5)) + covariates @ rng.standard_normal((5, 5)))
    fit = LinearRegression().fit(covariates[:20, :3], values[:20])
    residuals = values - fit.predict(covariates[:, :3])
    scaled = Scaling.fit(values[:20], covariates[:20]).apply(values, covariates)
    np.testing.assert_allclose(scaled, residuals / residuals[:20].std(axis=0), atol=1e-6)


def test_rank_tests_match_scipy():
    rng = np.random.default_rng(0)
    values = np.round(rng.standard_normal((24, 200)), 1)
    independent, paired = tables.groups(9, 15, rng), tables.pairs(12)
    y = independent.is_case
    z = RankTest.of(values, independent).z(y)
    expected = mannwhitneyu(values[y], values[~y], method="asymptotic")
    np.testing.assert_allclose(2 * norm.sf(abs(z)), expected.pvalue, atol=1e-5)
    assert (z * (expected.statistic - 9 * 15 / 2) >= 0).all()

    values += rng.random(values.shape)
    test = RankTest.of(values, paired)
    z = test.z(paired.is_case)
    expected = wilcoxon(values[::2], values[1::2], method="asymptotic", correction=True)
    np.testing.assert_allclose(2 * norm.sf(abs(z)), expected.pvalue, atol=1e-5)
    assert np.ravel(test.beyond(paired.is_case[None], 1.5)).tolist() == [
        sum(z > 1.5),
        sum(z < -1.5),
    ]


@pytest.mark.parametrize("is_covariate", [False, True])
def test_the_rank_test_ignores_what_blocks_differ_in(is_covariate):
    rng = np.random.default_rng(0)
    grouping = tables.two_sites(20, rng)
    grouping = grouping if is_covariate else grouping.without_covariates
    values = rng.standard_normal((40, 4000)) + 5 * (grouping.block == "True")[:, None]
    z = RankTest.of(values, grouping).z()
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.05)
    z = RankTest.of(values + 2 * grouping.is_case[:, None], grouping).z()
    # With a covariate, each column's variance is estimated too.
    assert np.mean(z > 2) > 0.999 if is_covariate else z.min() > 2
