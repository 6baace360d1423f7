"""Each bag classifier against scikit-learn, with weights and with rows that leave together."""

from functools import partial

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from coupleflow.analyses.multistage.method.bagging import comparable, draw_bags
from coupleflow.analyses.multistage.method.classifiers import OTHER_CLASSIFIERS
from coupleflow.analyses.multistage.method.svm import leave_one_out
from coupleflow.simulation import tables
from coupleflow.stats.folds import rows_by_fold, stratified_folds
from coupleflow.stats.grouping import Grouping

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
CLASSIFIERS = OTHER_CLASSIFIERS | {"svm": partial(leave_one_out.svm_correct, C=1.0)}
PEERS = {
    "svm": SVC(kernel="linear", tol=1e-7, max_iter=300_000),
    "lda": LinearDiscriminantAnalysis(priors=[0.5, 0.5]),
    "naive_bayes": GaussianNB(priors=[0.5, 0.5]),
    "tree": DecisionTreeClassifier(),
}
DESIGNS = {
    "unequal": (tables.groups(9, 21, np.random.default_rng(0)), "loo"),
    "five folds": (tables.groups(13, 19, np.random.default_rng(0)), 5),
    "pairs": (tables.pairs(13), "loo"),
    "pairs and singles": (Grouping.of([1, 0] * 11 + [1], [*np.arange(18) // 2, *"abcde"]), "loo"),
}


def problem(design, bags, size):
    grouping, folds = DESIGNS[design]
    rng = np.random.default_rng(size)
    values = tables.null_values(grouping, 40, rng) + 0.5 * grouping.is_case[:, None]
    held_out = rows_by_fold(stratified_folds(grouping, folds, 0))
    table = comparable(values, grouping)
    return table, grouping.is_case, grouping.weights, held_out, draw_bags(rng, bags, size, 40)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    # With several features, two trees break ties between equally good splits differently.
    ("name", "size"),
    [("svm", 3), ("svm", 10), ("lda", 6), ("naive_bayes", 6), ("tree", 1)],
)
def test_bags_match_scikit_learn(design, name, size):
    X, y, weights, held_out, bags = problem(design, 12, size)
    expected = np.zeros(len(bags))
    for rows in held_out:
        tested = np.isin(np.arange(len(y)), rows)
        weighting = [weights[~tested]] if name in ("svm", "tree") else []
        for index, bag in enumerate(bags):
            peer = PEERS[name].fit(X[~tested][:, bag], y[~tested], *weighting)
            expected[index] += weights[tested] @ (peer.predict(X[tested][:, bag]) == y[tested])
    assert np.ptp(expected) > 2
    np.testing.assert_allclose(CLASSIFIERS[name](X, y, weights, held_out, bags), expected)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_slow_solver_agrees_and_is_not_needed(monkeypatch, design):
    X, y, weights, held_out, bags = problem(design, 3000, 10)
    slow = leave_one_out._correct_by_libsvm(X[:, bags[0]], y, weights, held_out, 1.0)
    monkeypatch.setattr(leave_one_out, "_correct_by_libsvm", lambda *_: -1)
    correct = CLASSIFIERS["svm"](X, y, weights, held_out, bags)
    assert correct.min() >= 0
    assert correct[0] == pytest.approx(slow)


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_more_features_than_subjects_and_constant_ones_are_no_obstacle(name):
    grouping = tables.groups(4, 5, np.random.default_rng(0))
    values = np.random.default_rng(1).standard_normal((9, 20)) + 20 * grouping.is_case[:, None]
    values[:, :3] = 7
    arguments = grouping.is_case, grouping.weights, np.arange(9)[:, None], np.arange(20)[None]
    assert CLASSIFIERS[name](comparable(values, grouping), *arguments) == pytest.approx([9])
