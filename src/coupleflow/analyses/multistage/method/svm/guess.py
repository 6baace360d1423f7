"""A cheap, feasible guess of every β, which saves the exact solver most of its pivots.

Only speed depends on how good the guess is.
"""

from typing import Any

from coupleflow.compiled.jit import inlined
from coupleflow.compiled.vectors import DOUBLES, filled, load, maximum, minimum, store, total

from .tableau import BETA, BETA_HIGH, BETA_LOW, TARGET, Tableau, chunks

# Found by timing random problems with 34 to 340 points.
_STEPS_PER_ROOT_POINT = 2.2
_DUAL_STEP = 0.6
_PRIMAL_STEP = 1.3


@inlined
def feature_dot(t: Tableau, feature: int, row: int) -> float:
    products = load(t.features, (feature, 0)) * load(t.points, (row, 0))
    for at in range(DOUBLES, t.points.shape[1], DOUBLES):
        products += load(t.features, (feature, at)) * load(t.points, (row, at))
    return total(products)


@inlined
def decision_values(t: Tableau, at: int, intercept: float) -> Any:
    """Return the decision values of the chunk at `at`, for the weights in `t.primal[0]`."""
    values = filled(t.points, intercept)
    for feature in range(len(t.features)):
        values += t.primal[0, feature] * load(t.features, (feature, at))
    return values


@inlined
def _largest_eigenvalue(t: Tableau) -> float:
    """Estimate the Gram matrix's largest eigenvalue by three power iterations from the labels."""
    eigenvalue, row = 1.0, TARGET
    for _ in range(3):
        squares = 1e-30
        for feature in range(len(t.features)):
            t.primal[0, feature] = feature_dot(t, feature, row)
            squares += t.primal[0, feature] ** 2
        eigenvalue, gain = squares**0.5, squares**-0.5
        for at in chunks(t):
            store(t.points, (BETA, at), decision_values(t, at, 0.0) * gain)
        row = BETA
    return max(eigenvalue, len(t.columns) / len(t.features))


@inlined
def guess_betas(t: Tableau, penalty: float) -> None:
    """Take a few primal-dual steps (Chambolle and Pock 2011), and make the β sum to zero."""
    points = len(t.columns)
    dual_step = _DUAL_STEP * penalty
    step = _PRIMAL_STEP / (dual_step * _largest_eigenvalue(t))
    intercept_step, shrink = 1 / (dual_step * points), 1 / (1 + step)
    for feature in range(len(t.features)):
        t.primal[0, feature] = t.primal[1, feature] = 0.0
    for at in chunks(t):
        store(t.points, (BETA, at), 0.0)
    intercept = ahead = imbalance = 0.0
    for _ in range(int(_STEPS_PER_ROOT_POINT * points**0.5)):
        betas = filled(t.points, 0.0)
        for at in chunks(t):
            error = load(t.points, (TARGET, at)) - decision_values(t, at, ahead)
            beta = maximum(
                load(t.points, (BETA, at)) + dual_step * error, load(t.points, (BETA_LOW, at))
            )
            beta = minimum(beta, load(t.points, (BETA_HIGH, at)))
            store(t.points, (BETA, at), beta)
            betas += beta
        # Row 1 holds the weights, and row 0 the same extrapolated by one step.
        for feature in range(len(t.features)):
            weight = (t.primal[1, feature] + step * feature_dot(t, feature, BETA)) * shrink
            t.primal[0, feature] = 2 * weight - t.primal[1, feature]
            t.primal[1, feature] = weight
        imbalance = total(betas)
        intercept += intercept_step * imbalance
        ahead = intercept + intercept_step * imbalance
    _balance(t, imbalance)


@inlined
def _balance(t: Tableau, imbalance: float) -> None:
    """Take the imbalance from the β that are inside their range, and only then from the others."""
    for takes_any in (False, True):
        for point in range(len(t.columns)):
            beta = t.points[BETA, point]
            low, high = t.points[BETA_LOW, point], t.points[BETA_HIGH, point]
            if takes_any or low < beta < high:
                t.points[BETA, point] = min(max(beta - imbalance, low), high)
                if low <= beta - imbalance <= high:
                    return
                imbalance -= beta - t.points[BETA, point]
