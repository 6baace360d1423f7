import numpy as np
import pytest
from scipy.stats import norm

from coupleflow.stats.accuracy import accuracy_summary, counted_accuracy, gaussian_accuracy
from coupleflow.stats.grouping import Grouping


def test_the_interval_covers_the_true_accuracy():
    rng, is_case = np.random.default_rng(0), np.arange(42) < 14
    calls = rng.random((2000, 42)) < np.where(is_case, 0.9, 0.3)
    intervals = np.array([counted_accuracy(is_case, called, 1).interval for called in calls])
    assert 0.93 < np.mean((intervals[:, 0] <= 0.8) & (intervals[:, 1] >= 0.8)) < 0.98
    assert counted_accuracy(is_case, np.zeros(42, bool)).balanced == 0.5


def test_gaussian_accuracy_follows_the_paper():
    distance, is_case = np.array([0.0, 1, 2, -3, -1]), np.arange(5) < 3
    sensitivity, specificity = norm.sf(0, 1, 1), norm.cdf(0, -2, np.sqrt(2))
    expected = (sensitivity, specificity, (3 * sensitivity + 2 * specificity) / 5)
    assert gaussian_accuracy(is_case, distance) == pytest.approx(expected)


def test_paired_accuracy_compares_each_subject_with_itself():
    grouping = Grouping.of([1, 0, 0, 1, 1, 0, 1], list("aabbccd"))
    summary = accuracy_summary(grouping, np.array([5.0, 4, -3, -2, 0, 1, 9]))
    assert (summary["n_pairs"], summary["paired_accuracy"]) == (3, pytest.approx(2 / 3))
