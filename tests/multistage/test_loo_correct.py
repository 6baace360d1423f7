import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.svm import SVC

from coupleflow import loo_correct
from coupleflow.analyses.multistage.method.svm import leave_one_out, tableau


def libsvm_margins(X, y, C=1.0):
    """Return each held-out subject's decision value, positive if it is classified correctly."""
    margins = []
    for held_out in range(len(y)):
        svm = SVC(kernel="linear", C=C, tol=1e-7, max_iter=300_000)
        svm.fit(np.delete(X, held_out, 0), np.delete(y, held_out))
        margins.append((svm.coef_[0] @ X[held_out] + svm.intercept_[0]) * (2 * y[held_out] - 1))
    return np.array(margins)


def random_bags(rng, count, size, features):
    return np.argsort(rng.random((count, features)), axis=1)[:, :size]


def labels(rng, cases, controls):
    return rng.permutation([1] * cases + [0] * controls)


def test_equals_scikit_learn_at_the_papers_size():
    rng = np.random.default_rng(0)
    y = labels(rng, 17, 17)
    X = rng.standard_normal((34, 100)) + np.outer(y, np.arange(100) < 8)
    bags = random_bags(rng, 200, 10, 100)
    expected = [np.sum(libsvm_margins(X[:, bag], y) > 0) for bag in bags]
    assert np.ptp(expected) > 10
    assert np.mean(loo_correct(X, y, bags) == expected) >= 0.99


def _duplicated(rng, X):
    X[-6:] = X[:6]
    return X


HARD_TABLES = {
    "plain": lambda rng, X: X,
    "duplicate subjects": _duplicated,
    "constant features": lambda rng, X: np.where(np.arange(40) < 10, 3.0, X),
    "collinear features": lambda rng, X: X[:, :4] @ rng.standard_normal((4, 40)) / 2,
    "unscaled features": lambda rng, X: X * 10 ** rng.uniform(-3, 0.7, 40) + rng.normal(0, 5, 40),
    "discrete features": lambda rng, X: np.round(X),
}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("table", HARD_TABLES)
@pytest.mark.parametrize(
    ("cases", "controls", "size", "C"),
    [(12, 12, 2, 1.0), (16, 7, 5, 1.0), (12, 13, 10, 0.01), (23, 22, 20, 1.0), (3, 4, 3, 10.0)],
)
def test_agrees_with_libsvm_on_hard_tables(table, cases, controls, size, C):
    rng = np.random.default_rng(size)
    y = labels(rng, cases, controls)
    X = HARD_TABLES[table](rng, rng.standard_normal((len(y), 40)))
    bags = random_bags(rng, 8, size, 40)
    for bag, correct in zip(bags, loo_correct(X, y, bags, C), strict=True):
        margins = libsvm_margins(X[:, bag], y, C)
        assert np.sum(margins > 1e-3) <= correct <= np.sum(margins > -1e-3)


@pytest.mark.parametrize("table", HARD_TABLES)
@pytest.mark.parametrize(("cases", "controls", "C"), [(45, 39, 1), (70, 30, 0.05), (170, 170, 5)])
def test_leaving_out_the_far_points_changes_no_count(table, cases, controls, C, monkeypatch):
    rng = np.random.default_rng(cases)
    y = labels(rng, cases, controls)
    X = HARD_TABLES[table](rng, rng.standard_normal((len(y), 40)) + 0.2 * y[:, None])
    bags, counts = random_bags(rng, 100, 10, 40), []
    for size in (0, 40):  # with 40, many paths must be done again
        room = tableau.allocate(size, 10, capacity=2000)
        monkeypatch.setattr(leave_one_out, "allocate_nearby", lambda _, room=room: room)
        counts.append(loo_correct(X, y, bags, C))
    np.testing.assert_array_equal(*counts)


@pytest.mark.parametrize(("cases", "controls"), [(45, 39), (90, 80)])
def test_agrees_with_libsvm_on_large_cohorts(cases, controls):
    rng = np.random.default_rng(2)
    y = labels(rng, cases, controls)
    X = rng.standard_normal((len(y), 30)) + 0.4 * y[:, None]
    bags = random_bags(rng, 3, 10, 30)
    expected = [np.sum(libsvm_margins(X[:, bag], y) > 0) for bag in bags]
    assert loo_correct(X, y, bags).tolist() == expected


@pytest.mark.parametrize("scale", [30.0, 1e3, 1e4])
def test_large_features_give_the_hard_margin(scale):
    rng = np.random.default_rng(4)
    y = labels(rng, 12, 12)
    X, bags = rng.standard_normal((24, 60)) * scale, random_bags(rng, 20, 20, 60)
    expected = [np.sum(libsvm_margins(X[:, bag], y) > 0) for bag in bags]
    assert loo_correct(X, y, bags).tolist() == expected


@pytest.mark.parametrize("scale", [1e-3, 1e-6])
def test_tiny_features_keep_their_tiny_decision_values(scale):
    rng = np.random.default_rng(5)
    y = labels(rng, 13, 12)
    X, bags = rng.standard_normal((25, 60)) * scale, random_bags(rng, 20, 10, 60)
    expected = [np.sum(libsvm_margins(X[:, bag], y) > 0) for bag in bags]
    assert np.ptp(expected) > 3
    assert loo_correct(X, y, bags).tolist() == expected


@given(st.integers(0, 999), st.integers(3, 30), st.integers(3, 30), st.integers(2, 12))
def test_order_shift_and_naming_of_groups_do_not_matter(seed, cases, controls, size):
    rng = np.random.default_rng(seed)
    y = labels(rng, cases, controls)
    X, bags = rng.standard_normal((len(y), 30)), random_bags(rng, 40, size, 30)
    order = rng.permutation(len(y))
    moved = loo_correct(3 * X[order] + 100, 1 - y[order], bags[:, ::-1], C=1 / 9)
    assert moved.tolist() == loo_correct(X, y, bags).tolist()


@pytest.mark.parametrize(
    ("cases", "controls", "size"), [(17, 17, 10), (17, 17, 2), (26, 8, 5), (150, 50, 10)]
)
def test_ordinary_bags_never_need_the_slow_solver(monkeypatch, cases, controls, size):
    monkeypatch.setattr(leave_one_out, "_correct_by_libsvm", lambda *_: -1)
    rng = np.random.default_rng(3)
    y = labels(rng, cases, controls)
    bags = random_bags(rng, 100_000 // len(y), size, 200)
    assert loo_correct(rng.standard_normal((len(y), 200)), y, bags).min() >= 0


def test_a_constant_bag_votes_for_the_majority():
    assert loo_correct(np.ones((10, 2)), [1] * 7 + [0] * 3, [[0, 1]]).tolist() == [7]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": np.full((6, 3), np.nan)}, "NaN"),
        ({"y": [1, 2, 1, 2, 1, 2]}, "0 or 1"),
        ({"y": [1, 0, 0, 0, 0, 0]}, "two subjects or more"),
        ({"bags": [[0, 3]]}, "from 0 to 2"),
        ({"bags": [[-1, 1]]}, "from 0 to 2"),
        ({"bags": [0, 1]}, "shape"),
        ({"C": 0}, "positive"),
    ],
)
def test_bad_input_is_refused(change, message):
    good = {"X": np.eye(6, 3), "y": [0, 1] * 3, "bags": [[0, 1]]}
    with pytest.raises(ValueError, match=message):
        loo_correct(**good | change)
