"""A support vector machine on a Gram matrix, quick enough to fit after every relabeling.

It is libsvm's algorithm (Fan et al. 2005). With a hundred subjects, scikit-learn spends most of a
fit on checking its input.
"""

import numpy as np

from coupleflow.arrays import Floats, Mask
from coupleflow.compiled.jit import inlined, kernel

_TOLERANCE = 1e-5
# Reached only where the groups' means coincide, and the boundary is arbitrary anyway.
_MOST_STEPS = 100_000
_LEAST_CURVATURE = 1e-12


def fit_svm(gram: Floats, is_case: Mask, C: float | Floats) -> tuple[Floats, float]:
    """Fit a support vector machine, with both groups weighted equally.

    Parameters
    ----------
    gram : ndarray, shape (n_rows, n_rows)
        The products of all pairs of training rows.
    is_case : ndarray of bool, shape (n_rows,)
        The true groups.
    C : float or ndarray, shape (n_rows,)
        The penalty. One for each row multiplies the groups' weights.

    Returns
    -------
    coefficients : ndarray, shape (n_rows,)
        Each row's signed dual coefficient. All are 0 if a group is empty.
    intercept : float
        A new row's distance is its products with these rows times the coefficients, plus this.
    """
    rows, cases = len(is_case), np.count_nonzero(is_case)
    coefficients = np.zeros(rows)
    if cases in (0, rows):
        return coefficients, 0.0
    upper = is_case * (C * rows / 2 / cases)
    lower = ~is_case * (-C * rows / 2 / (rows - cases))
    gap, gram = np.where(is_case, 1.0, -1.0), np.ascontiguousarray(gram, np.float64)
    return coefficients, _solve(gram, gram.diagonal().copy(), lower, upper, coefficients, gap)


@kernel
def _solve(
    gram: Floats, diagonal: Floats, lower: Floats, upper: Floats, coefficients: Floats, gap: Floats
) -> float:
    """Move weight between two rows at a time. `gap` is each label minus the present function."""
    for _ in range(_MOST_STEPS):
        rising, highest = 0, -np.inf
        for row in range(len(gap)):
            if gap[row] > highest and coefficients[row] < upper[row]:
                rising, highest = row, gap[row]

        falling, lowest, best_gain, best_step = 0, np.inf, -1.0, 0.0
        for row in range(len(gap)):
            if coefficients[row] > lower[row] and gap[row] <= highest:
                lowest, slope = min(lowest, gap[row]), highest - gap[row]
                curvature = diagonal[rising] + diagonal[row] - 2 * gram[rising, row]
                step = slope / max(curvature, _LEAST_CURVATURE)
                if slope * step > best_gain:
                    falling, best_gain, best_step = row, slope * step, step
        if highest - lowest < _TOLERANCE:
            break

        above = upper[rising] - coefficients[rising]
        below = coefficients[falling] - lower[falling]
        step = min(best_step, above, below)
        # A bound must be met exactly, or the row would count as free.
        coefficients[rising] = upper[rising] if step == above else coefficients[rising] + step
        coefficients[falling] = lower[falling] if step == below else coefficients[falling] - step
        for row in range(len(gap)):
            gap[row] -= step * (gram[rising, row] - gram[falling, row])
    return _intercept(lower, upper, coefficients, gap)


@inlined
def _intercept(lower: Floats, upper: Floats, coefficients: Floats, gap: Floats) -> float:
    """Return the middle of what the rows allow. A row on the margin leaves no choice."""
    at_least, at_most = -np.inf, np.inf
    for row in range(len(gap)):
        rounding = 1e-9 * (upper[row] - lower[row])
        if coefficients[row] < upper[row] - rounding:
            at_least = max(at_least, gap[row])
        if coefficients[row] > lower[row] + rounding:
            at_most = min(at_most, gap[row])
    return (at_least + at_most) / 2
