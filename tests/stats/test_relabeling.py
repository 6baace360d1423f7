"""The tests that allow for covariates, and the p of an accuracy."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from sklearn.svm import SVC

from coupleflow.simulation import tables
from coupleflow.stats.accuracy import counted_accuracy
from coupleflow.stats.adjustment import Adjustment, partial_correlations
from coupleflow.stats.baselines import Baseline
from coupleflow.stats.folds import assign_folds
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.ranks import RankTest, true_and_relabelled
from coupleflow.stats.relabeling import (
    accuracy_share,
    p_of_fixed_calls,
    sequential_p,
    stopped_p,
    true_and_shuffled_orders,
)
from coupleflow.stats.svm import fit_svm
from tests.multistage.test_selection import is_rare

DESIGNS = {
    "age": lambda rng: tables.older_cases(15, rng),
    "sites": lambda rng: tables.two_sites(15, rng),
    "pairs": lambda rng: tables.pairs(15),
    "unequal": lambda rng: tables.groups(10, 20, rng),
}


@given(st.integers(0, 999), st.integers(1, 60), st.sampled_from([0.1, 1.0, 10.0]))
def test_the_svm_matches_libsvm(seed, features, C):
    rng = np.random.default_rng(seed)
    y = tables.groups(9, 16, rng).is_case
    X = rng.standard_normal((25, features)) + y[:, None]
    coefficients, intercept = fit_svm(X @ X.T, y, C)
    peer = SVC(C=C, kernel="linear", class_weight="balanced", tol=1e-8).fit(X, y)
    np.testing.assert_allclose(coefficients @ X, peer.coef_[0], atol=2e-3)
    # The best intercept can be a range, so their losses are compared.
    margins = np.where(y, 1, -1) * (X @ peer.coef_[0] + np.array([[intercept], peer.intercept_]))
    ours, theirs = np.maximum(1 - margins, 0) @ Grouping.of(y).weights
    assert ours == pytest.approx(theirs, abs=0.01)


def test_a_partial_correlation_is_that_of_the_regression():
    rng = np.random.default_rng(0)
    grouping = tables.two_sites(15, rng)
    values, adjustment = tables.null_values(grouping, 1, rng), Adjustment.of(grouping)
    labels = adjustment.true_and_shuffled(grouping.is_case, rng, 0)
    fit = sm.OLS(values, np.column_stack([grouping.is_case, grouping.covariates]) * 1.0).fit()
    t = fit.tvalues[0]
    r = partial_correlations(labels, adjustment.residuals(values)).item()
    assert r == pytest.approx(t / np.sqrt(t**2 + fit.df_resid))


@pytest.mark.parametrize("kind", ["ties", "skew", "follows age", "spreads with age"])
def test_the_rank_test_keeps_its_level_with_a_confounded_covariate(kind):
    rng, null, power = np.random.default_rng(0), [], []
    for _ in range(60):
        grouping = tables.older_cases(20, rng)
        noise, age = rng.standard_normal((40, 20)), grouping.covariates
        labelings = true_and_relabelled(grouping, rng, 199)
        for rates, latent in ((null, noise), (power, noise + 3 * grouping.is_case[:, None])):
            values = {
                "ties": np.maximum(latent - 0.8, 0),
                "skew": np.exp(2 * latent),
                "follows age": np.exp(latent + age),
                "spreads with age": latent * np.exp(age / 3),
            }[kind]
            rates.append(RankTest.of(values, grouping).relabeling_p(labelings) <= 0.05)
    assert 0.025 < np.mean(null) < 0.07
    assert np.mean(power) > 0.8


def test_stopping_early_keeps_the_level_and_saves_most_relabelings():
    rng, p, used = np.random.default_rng(0), [], []

    def validate(batch):
        used.append(len(batch))
        return accuracies[batch]

    for _ in range(2000):
        accuracies = rng.random(1000)
        p.append(sequential_p(accuracies[0], np.arange(1000), validate, False))
        assert p[-1] == stopped_p(accuracies[0], accuracies)
    for level in (0.01, 0.05, 0.2):
        assert np.mean(np.array(p) <= level) == pytest.approx(level, abs=3 * np.sqrt(level / 2000))
    assert sum(used) / 2000 < 80
    # A lucky run of the cheaper procedure cannot lend its p to a lower reported accuracy.
    assert stopped_p(0.5, np.array([0.9, 0.6, 0.7, 0.4])) == 3 / 4


@pytest.mark.parametrize("design", DESIGNS)
def test_one_gram_matrix_gives_what_a_fit_to_each_relabeling_gives(design):
    rng = np.random.default_rng(0)
    grouping = DESIGNS[design](rng)
    values, tested = tables.null_values(grouping, 8, rng), assign_folds(grouping, 3, 0) == 1
    orders = true_and_shuffled_orders(grouping, 20, 0)

    def residuals(table, covariates):
        design = np.column_stack([np.ones(30), covariates])
        return table - design @ np.linalg.lstsq(design[~tested], table[~tested])[0]

    table, expected = residuals(values, grouping.covariates), []
    table /= table[~tested].std(axis=0)
    for labelled in map(grouping.relabelled, orders):
        X, peer = (
            residuals(table, labelled.covariates),
            SVC(kernel="linear", class_weight="balanced", tol=1e-8),
        )
        distance = peer.fit(X[~tested], labelled.is_case[~tested]).decision_function(X[tested])
        expected.append(accuracy_share(labelled.is_case, tested, distance))
    np.testing.assert_allclose(Baseline(values, grouping).accuracy_shares(tested, orders), expected)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_baselines_p_and_interval_hold_and_find_an_effect(design):
    def tested(seed, effect):
        rng = np.random.default_rng(seed)
        grouping = DESIGNS[design](rng)
        values = tables.null_values(grouping, 10, rng) + effect * grouping.is_case[:, None]
        splits, distance = assign_folds(grouping, 5, seed) == np.c_[1:6], np.zeros(30)
        for held_out in splits:
            distance[held_out] = Baseline(values, grouping).distance(held_out)
        p = Baseline(values, grouping).p(distance, splits, 39, seed)
        return p <= 0.05, counted_accuracy(grouping.is_case, distance > 0).interval[0] > 0.5

    significant, above_chance = np.transpose([tested(seed, 0) for seed in range(150)])
    assert is_rare(significant)
    assert above_chance.mean() < 0.04
    assert np.mean([tested(seed, 4)[0] for seed in range(10)]) >= 0.8


def test_fixed_calls_are_tested_exactly():
    grouping = Grouping.of(np.arange(8) < 4)
    assert p_of_fixed_calls(grouping, grouping.is_case - 0.5) == 1 / 70
    assert p_of_fixed_calls(grouping, np.ones(8)) == 1
