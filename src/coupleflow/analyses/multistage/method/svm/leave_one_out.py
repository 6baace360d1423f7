"""Leave-one-out accuracy of a linear SVM for many bags of features."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coupleflow.arrays import Floats, Mask
from coupleflow.compiled.vectors import MAX_TAG, aligned_zeros

from . import kernel, tableau
from .nearby import allocate_nearby

# Margins differ by this much between subjects, so that duplicates never tie in a ratio test.
_PERTURBATION = 1e-7
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_ATTEMPTS = 4
_LIBSVM_ITERATIONS = 1_000_000


def svm_correct(
    X: Floats,
    is_case: Mask,
    weights: Floats,
    held_out: NDArray[np.int64],
    bags: NDArray[np.int64],
    C: float,
) -> Floats:
    """Return, per bag, the total weight of the rows that are classified correctly when held out.

    `X` has shape (n_rows, n_features), and `bags` (n_bags, bag_size). Each row of `held_out` lists
    rows of `X` that leave together, padded with −1.
    """
    # Subtracting a row first makes a constant feature exactly zero.
    X = X - X[0]
    X -= X.mean(axis=0)
    state = tableau.allocate(len(X), bags.shape[1])
    state.points[tableau.WEIGHT, : len(X)] = weights
    features = aligned_zeros((X.shape[1], state.points.shape[1]))
    features[:, : len(X)] = X.T
    room = allocate_nearby(state), np.empty(len(X), np.int64)
    correct = np.empty(len(bags))
    unsolved = np.arange(len(bags))
    # Other perturbations take other paths through a degenerate bag, where libsvm is slowest.
    for attempt in range(1, _ATTEMPTS + 1):
        scatter = np.arange(len(X)) ** 2 * attempt * _GOLDEN_RATIO % 1
        state.points[tableau.TARGET, : len(X)] = (2 * is_case - 1) * (1 + _PERTURBATION * scatter)
        found = np.empty(len(unsolved))
        kernel.count_bags(state, *room, features, bags[unsolved], held_out, float(C), found)
        correct[unsolved] = found
        unsolved = unsolved[found == kernel.UNSOLVED]
        if not len(unsolved):
            break
    for bag in unsolved:
        correct[bag] = _correct_by_libsvm(X[:, bags[bag]], is_case, weights, held_out, C)
    return correct


def _correct_by_libsvm(
    X: Floats, is_case: Mask, weights: Floats, held_out: NDArray[np.int64], C: float
) -> float:
    """Count the slow, sure way, for the rare bag that is too degenerate to pivot."""
    from sklearn.svm import SVC

    svm = SVC(kernel="linear", C=C, tol=1e-7, max_iter=_LIBSVM_ITERATIONS)
    correct = 0.0
    for rows in held_out:
        tested = np.isin(np.arange(len(X)), rows)
        svm.fit(X[~tested], is_case[~tested], weights[~tested])
        correct += weights[tested] @ (svm.predict(X[tested]) == is_case[tested])
    return correct


def loo_correct(X: ArrayLike, y: ArrayLike, bags: ArrayLike, C: float = 1.0) -> NDArray[np.int64]:
    """Count, for each bag of features, the held-out subjects that a linear SVM gets right.

    Each subject is left out in turn. The classifier is scikit-learn's `SVC(kernel="linear", C=C)`,
    solved exactly.

    Parameters
    ----------
    X : array-like, shape (n_subjects, n_features)
        The features. They are used as given, without scaling.
    y : array-like, shape (n_subjects,)
        0 or 1 for each subject, with 2 subjects or more in each group.
    bags : array-like of int, shape (n_bags, bag_size)
        The column numbers of each bag's features.
    C : float, default=1
        The SVM's penalty, which must be positive.

    Returns
    -------
    ndarray of int, shape (n_bags,)
        The number of subjects that each bag classifies correctly.

    Raises
    ------
    ValueError
        If an input is not as described, or not finite.
    """
    table, labels, columns = np.asarray(X, np.float64), np.asarray(y), np.asarray(bags)
    check_subjects(table, labels)
    if columns.ndim != 2 or columns.shape[1] == 0 or columns.dtype.kind not in "iu":
        raise ValueError("bags must be an integer array of shape (n_bags, size)")
    if columns.size and not 0 <= columns.min() <= columns.max() < table.shape[1]:
        raise ValueError(f"bags must hold column numbers of X, from 0 to {table.shape[1] - 1}")
    if not 0 < C < np.inf:
        raise ValueError(f"C must be positive and finite, not {C}")
    alone = np.arange(len(table)).reshape(-1, 1)
    columns = np.ascontiguousarray(columns, np.int64)
    return svm_correct(table, labels == 1, np.ones(len(table)), alone, columns, C).astype(np.int64)


def check_subjects(table: Floats, labels: NDArray[Any]) -> None:
    if table.ndim != 2 or len(table) > MAX_TAG // 2:
        raise ValueError(f"X must be (subjects, features), with {MAX_TAG // 2} subjects at most")
    if not np.isfinite(table).all():
        raise ValueError("X holds NaN or infinite values")
    if labels.shape != (len(table),) or not np.isin(labels, (0, 1)).all():
        raise ValueError(f"y must hold 0 or 1 for each of the {len(table)} rows of X")
    if min(np.sum(labels == 0), np.sum(labels == 1)) < 2:
        raise ValueError("y needs two subjects or more in each group, so that one can be held out")
