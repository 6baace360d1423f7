"""The one permutation test, and its enumeration of few labelings."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import mannwhitneyu, permutation_test, wilcoxon

from coupleflow.stats.adjustment import Adjustment
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.permutations import (
    count_at_least,
    is_at_least,
    p_by_maximum,
    p_of_first,
    pooled_p,
    swaps,
)
from coupleflow.stats.ranks import RankTest, true_and_relabelled
from coupleflow.stats.relabeling import accuracy_p, padded_with_nan, sequential_p

SEEDS = st.integers(0, 9999)
SMALL = {
    "free": Grouping.of([1, 0, 0, 1, 0, 1, 0, 0]),
    "paired": Grouping.of_pairs(6),
    "mixed": Grouping.of([1, 0, 0, 1, 1, 0, 0, 1, 0], list("aabbcdefg")),
    "blocks": Grouping.of([1, 0, 0, 1, 1, 0, 0, 1], block=list("xyxyxyxy")),
}


def random_design(rng):
    pairs, singles = rng.integers(3), rng.integers(2, 6)
    subject = np.append(np.repeat(np.arange(pairs), 2), 9 + np.arange(singles))
    is_case = np.append(np.tile([True, False], pairs), rng.random(singles) < 0.5)
    rows = len(subject)
    covariates = rng.integers(rng.choice([2, 99]), size=(rows, rng.integers(3)))
    grouping = Grouping.of(is_case, subject, rng.integers(2, size=rows), covariates)
    return grouping[rng.permutation(rows)]


def all_orders(grouping):
    strata = [np.flatnonzero(grouping.stratum == number) for number in set(grouping.stratum)]
    for parts in itertools.product(*map(itertools.permutations, strata)):
        order = np.empty(len(grouping), int)
        order[np.concatenate(strata)] = np.concatenate(parts)
        yield order


@given(SEEDS)
def test_each_distinct_labeling_comes_once_and_the_true_one_first(seed):
    rng = np.random.default_rng(seed)
    grouping = random_design(rng)
    moved = np.column_stack([grouping.is_case, grouping.covariates])
    expected = {moved[order].tobytes() for order in all_orders(grouping)}
    orders = grouping.orders(rng, len(expected) - 1)
    assert sorted(moved[order].tobytes() for order in orders) == sorted(expected)
    assert orders[0].tolist() == [*range(len(grouping))]
    assert (np.sort(orders) == orders[0]).all()
    assert (grouping.stratum[orders] == grouping.stratum).all()
    assert grouping.exact_labelings(10**6) == grouping.relabelings(10**6) + 1 == len(expected)
    np.testing.assert_array_equal(grouping.numbered_order(len(orders) - 1), orders[-1])


@pytest.mark.parametrize("design", SMALL)
def test_with_one_relabeling_too_few_they_are_drawn(design):
    grouping = SMALL[design]
    count = grouping.labelings - 2
    assert (grouping.exact_labelings(count), grouping.relabelings(count)) == (None, count)
    drawn = grouping.shuffles(np.random.default_rng(0), count)
    np.testing.assert_array_equal(grouping.orders(np.random.default_rng(0), count)[1:], drawn)


@given(SEEDS)
def test_shuffled_residuals_give_the_p_of_all_orders(seed):
    rng = np.random.default_rng(seed)
    grouping = random_design(rng)
    adjustment, values = Adjustment.of(grouping), rng.standard_normal((len(grouping), 1))
    residuals = adjustment.residuals(values)[:, 0]
    for tested in (grouping.is_case, rng.integers(3, size=len(grouping))):
        left = adjustment.residuals(tested[:, None])[:, 0]
        null = np.array([left[order] @ residuals for order in all_orders(grouping)])
        p = p_of_first(adjustment.true_and_shuffled(tested, rng, 999) @ residuals)
        assert p == pytest.approx(np.mean(null >= left @ residuals - 1e-9))


@given(SEEDS, st.integers(2, 5), st.integers(2, 5))
def test_exact_p_values_are_scipys(seed, cases, controls):
    rng = np.random.default_rng(seed)
    values = rng.integers(6, size=cases + controls) / 10  # their sums tie only up to rounding
    grouping = Grouping.of(np.arange(len(values)) < cases)
    options = {"alternative": "greater", "n_resamples": np.inf}
    tenths = np.round(10 * values)
    peer = permutation_test((tenths[:cases], tenths[cases:]), lambda a, b: a.sum(), **options)
    assert p_of_first(grouping.true_and_shuffled(rng, 999) @ values) == pytest.approx(peer.pvalue)
    peer = permutation_test((tenths - 2,), np.sum, permutation_type="samples", **options)
    signs = np.where(swaps(len(values), 1023, rng), -1, 1)
    assert p_of_first(signs @ (values - 0.2)) == pytest.approx(peer.pvalue)


def test_rank_tests_in_float32_give_the_exact_p_of_mann_whitney_and_wilcoxon():
    rng = np.random.default_rng(0)
    values, free, paired = rng.standard_normal((12, 300)), SMALL["free"], SMALL["paired"]

    def p(grouping):
        test = RankTest.of(values[: len(grouping)], grouping)
        return test.relabeling_p(true_and_relabelled(grouping, rng, 999))

    cases, controls = values[:8][free.is_case], values[:8][~free.is_case]
    np.testing.assert_allclose(p(free), mannwhitneyu(cases, controls, method="exact").pvalue)
    np.testing.assert_allclose(p(paired), wilcoxon(values[::2], values[1::2]).pvalue)
    assert p(paired).min() == 2 / 64


@pytest.mark.parametrize("design", SMALL)
def test_the_exact_test_holds_its_level_over_all_labelings(design):
    grouping, rng = SMALL[design], np.random.default_rng(0)
    values = np.round(rng.standard_normal((len(grouping), 5)), 1)
    plain, corrected = [], []
    for truth in map(grouping.relabelled, grouping.orders(rng, 999)):
        sums = truth.true_and_shuffled(rng, 999) @ values
        plain.append(p_of_first(sums[:, 0]))
        corrected.append(p_by_maximum(sums, is_two_sided=True).min())
    for p in map(np.array, (plain, corrected)):
        assert p.min() >= 1 / grouping.labelings
        # At each level that it can attain, it rejects exactly that share.
        np.testing.assert_allclose(np.mean(p[:, None] <= p, axis=0), p)


def test_rounding_ties_and_a_real_difference_does_not():
    assert is_at_least(np.array([0.3, 0.3 - 1e-10]), 0.1 + 0.2).tolist() == [True, False]
    assert is_at_least(np.array([1e6 - 1e-9, 1e6 - 1e-4]), 1e6).tolist() == [True, False]
    assert count_at_least(np.float32([3 - 2e-6, 3 - 1e-4]), np.float32([3])).tolist() == [1]
    assert count_at_least(np.array([0.3]), 0.1 + 0.2, allow_for_rounding=False) == 0
    barely_varying = 1 + 1e-6 * np.array([[1.0], [1 - 1e-9], [0], [0]])
    assert p_by_maximum(barely_varying).tolist() == [0.5]


def test_the_observed_value_counts_once_in_a_pooled_null():
    scores = np.array([[5.0, 2], [1, 3], [2, 4]])
    assert pooled_p(scores[0], scores[1:]).tolist() == [1 / 5, 4 / 5]
    assert pooled_p(scores[0], scores, is_exhaustive=True).tolist() == [1 / 6, 5 / 6]


def test_an_exhaustive_test_of_an_accuracy_does_not_stop_early():
    accuracies = np.where(np.arange(64) < 16, 0.8, 0.4)
    assert sequential_p(0.8, np.arange(64), accuracies.take, is_exhaustive=True) == 16 / 64
    longer, shorter = padded_with_nan([accuracies, accuracies[:32]])
    assert (accuracy_p(longer), accuracy_p(shorter), accuracy_p(longer, 0.3)) == (0.25, 0.5, 1)
