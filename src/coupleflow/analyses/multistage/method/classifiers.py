"""Cross-validate many bags with the classifiers of the control analyses.

Each takes the arguments of `svm_correct` but C, and gives both groups the same prior.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask

# Keeps LDA defined when a bag has about as many features as there are subjects.
_RIDGE = 1e-6
_VALUES_AT_ONCE = 2**18
# Added to each variance, of features that are standardised; scikit-learn's does the same.
_LEAST_VARIANCE = 1e-9


def lda_correct(
    X: Floats, is_case: Mask, weights: Floats, held_out: NDArray[np.int64], bags: NDArray[np.int64]
) -> Floats:
    """Return the weight of the held-out rows that LDA classifies correctly, for each bag.

    LDA's direction is that of least squares, whose held-out fits follow from the hat matrix H = QQᵀ
    of all rows. The boundary lies midway between the groups' mean fits.
    """
    rows, is_real = len(X), held_out >= 0
    centred, target = (X - X.mean(axis=0)).T, 2.0 * is_case - 1
    training = ~(held_out[:, :, None] == np.arange(rows)).any(axis=1)
    midway = sum(
        (training & group) / (training & group).sum(axis=1, keepdims=True) / 2
        for group in (is_case, ~is_case)
    )
    held_out_weights = weights[held_out] * is_real

    def correct_in(batch: NDArray[np.int64]) -> Floats:
        features = centred[batch]
        scatter = features @ features.mT + _RIDGE * np.eye(batch.shape[1])
        whitened = (np.linalg.inv(np.linalg.cholesky(scatter)) @ features).mT
        Q = np.concatenate([whitened, np.full((len(batch), rows, 1), rows**-0.5)], axis=2)
        fitted = (Q @ (target @ Q)[..., None])[..., 0]
        # From here on the axes are bag, fold and held-out row.
        Q_held_out = Q[:, held_out] * is_real[..., None]
        error = ((target - fitted)[:, held_out] * is_real)[..., None]
        kept = np.eye(held_out.shape[1]) - Q_held_out @ Q_held_out.mT
        error = error / kept if held_out.shape[1] == 1 else np.linalg.solve(kept, error)
        lost = (Q_held_out * error).sum(axis=2)
        boundary = fitted @ np.transpose(midway) - np.sum((midway @ Q) * lost, axis=2)
        called_case = target[held_out] - error[..., 0] > boundary[..., None]
        return np.sum((called_case == is_case[held_out]) * held_out_weights, axis=(1, 2))

    step = max(1, _VALUES_AT_ONCE // (rows * max(bags.shape[1], held_out.shape[1])))
    return np.concatenate([correct_in(bags[at : at + step]) for at in range(0, len(bags), step)])


def naive_bayes_correct(
    X: Floats, is_case: Mask, weights: Floats, held_out: NDArray[np.int64], bags: NDArray[np.int64]
) -> Floats:
    """Return the weight of the held-out rows that naive Bayes gets right, for each bag.

    A bag's log-likelihood ratio is the sum of its features', which are computed once.
    """
    ratio = np.zeros(X.shape)
    for rows in held_out:
        tested = np.isin(np.arange(len(X)), rows)
        for sign, group in ((1, is_case), (-1, ~is_case)):
            training = X[group & ~tested]
            variance = training.var(axis=0) + _LEAST_VARIANCE
            squares = (X[tested] - training.mean(axis=0)) ** 2
            ratio[tested] -= sign * (np.log(variance) + squares / variance)
    by_feature = np.ascontiguousarray(ratio.T)
    return ((sum(by_feature[slot] for slot in bags.T) > 0) == is_case) @ weights


def tree_correct(
    X: Floats, is_case: Mask, weights: Floats, held_out: NDArray[np.int64], bags: NDArray[np.int64]
) -> Floats:
    """Return the weight of the held-out rows that a decision tree gets right, for each bag.

    It is scikit-learn's fully grown tree, without the input checks that take most of its time.
    """
    from sklearn import config_context
    from sklearn.tree import DecisionTreeRegressor

    # On zeros and ones, squared error is half of Gini's impurity, and needs no label encoding.
    tree = DecisionTreeRegressor(random_state=np.random.RandomState(0))
    tables, correct = X.astype(np.float32), np.zeros(len(bags))
    with config_context(skip_parameter_validation=True):
        for rows in held_out:
            tested = np.isin(np.arange(len(X)), rows)
            labels, training_weights = is_case[~tested].astype(float), weights[~tested]
            training, testing = tables[~tested], tables[tested]
            for index, bag in enumerate(bags):
                tree.fit(training[:, bag], labels, training_weights, check_input=False)
                called_case = tree.tree_.predict(testing[:, bag]).ravel() > 0.5
                correct[index] += weights[tested] @ (called_case == is_case[tested])
    return correct


OTHER_CLASSIFIERS: dict[str, Callable[..., Floats]] = {
    "lda": lda_correct,
    "naive_bayes": naive_bayes_correct,
    "tree": tree_correct,
}
