"""Solve the SVM on all points exactly, with a dual active-set method."""

from coupleflow.compiled.jit import inlined
from coupleflow.compiled.vectors import (
    filled,
    load,
    magnitude,
    minimum,
    put,
    smallest,
    store,
    tag_of,
    tagged,
    total,
    where,
)

from .guess import decision_values, feature_dot, guess_betas
from .path import follow
from .tableau import (
    BETA,
    BETA_HIGH,
    BETA_LOW,
    FACTORS,
    FAILED,
    LOWER,
    RATE,
    SIDE,
    TARGET,
    UNBOUNDED,
    UPPER,
    VALUE,
    Tableau,
    betas_of,
    chunks,
    mark_off_margin,
    mark_on_margin,
    restart,
    resting_beta,
    sweep,
    sweep_driven,
    write_column,
)

# Columns get dearer with each pivot, so T is rebuilt after this many beyond those it needs.
_REBUILD_AFTER = 30
_ROUNDS_PER_POINT = 20
# How far pivoting may have drifted from residuals that are computed afresh.
_LARGEST_DRIFT = 1e-6
# How far, as a share of C, rounding may carry a β.
BETA_TOLERANCE = 1e-7


@inlined
def _write_residuals(t: Tableau, row: int, on_margin: int) -> None:
    """Compute residuals from the BETA row and the features alone."""
    for feature in range(len(t.features)):
        t.primal[0, feature] = feature_dot(t, feature, BETA)
    for at in chunks(t):
        store(t.points, (row, at), decision_values(t, at, 0.0) - load(t.points, (TARGET, at)))
    intercept = -t.points[row, on_margin]
    for at in chunks(t):
        store(t.points, (row, at), load(t.points, (row, at)) + intercept)


@inlined
def _deepest_beta(t: Tableau) -> tuple[float, int]:
    """Return how far the deepest guessed β lies inside its range, and its point."""
    deepest = filled(t.points, UNBOUNDED)
    for at in chunks(t):
        beta = load(t.points, (BETA, at))
        depth = minimum(
            beta - load(t.points, (BETA_LOW, at)), load(t.points, (BETA_HIGH, at)) - beta
        )
        depth = where(load(t.points, (SIDE, at)) == 0.0, -1.0, depth)
        deepest = minimum(deepest, tagged(1e-200 - depth, at))
    depth = smallest(deepest)
    return -depth, tag_of(depth)


@inlined
def _start_from_guess(t: Tableau) -> None:
    for at in chunks(t):
        side = where(load(t.points, (BETA, at)) == load(t.points, (BETA_LOW, at)), 1.0, -1.0)
        store(t.points, (SIDE, at), where(load(t.points, (TARGET, at)) == 0.0, 0.0, side))
        store(t.points, (LOWER, at), -UNBOUNDED)
        store(t.points, (UPPER, at), UNBOUNDED)
    _, anchor = _deepest_beta(t)
    _write_residuals(t, VALUE, anchor)
    mark_on_margin(t, anchor, t.points[BETA, anchor])
    put(t.points, (BETA, anchor), 0.0)
    restart(t, anchor)


@inlined
def _rebuild(t: Tableau) -> None:
    """Make T afresh from the margin points, which sheds factors."""
    is_first = True
    for point in range(len(t.columns)):
        if t.points[SIDE, point] == 0:
            if is_first:
                restart(t, point)
            else:
                sweep(t, point, True)
            is_first = False


@inlined
def _worst_violation(t: Tableau) -> tuple[float, int]:
    """Return how far the worst off-margin residual lies on the wrong side, and its point."""
    worst = filled(t.points, UNBOUNDED)
    for at in chunks(t):
        side = load(t.points, (SIDE, at))
        room = where(side == 0.0, 1.0, side * load(t.points, (VALUE, at)))
        worst = minimum(worst, tagged(room, at))
    room = smallest(worst)
    return -room, tag_of(room)


@inlined
def _repair(t: Tableau, point: int, beta: float) -> None:
    """Move a point's β against its residual, until it reaches the margin or an end of its range."""
    residual = t.points[VALUE, point]
    direction = 1.0 if residual < 0 else -1.0
    distance = abs(t.points[BETA_HIGH if residual < 0 else BETA_LOW, point] - beta)
    mark_off_margin(t, point, -direction, residual, 0.0)
    write_column(t, point, direction, t.points, RATE)
    left, yielding, yielding_side, residual = follow(t, point, direction, distance, UNBOUNDED)
    if left == 0:
        mark_off_margin(t, point, -direction, t.points[VALUE, point], UNBOUNDED)
        return
    mark_on_margin(t, point, beta + direction * (distance - left))
    if yielding < 0:
        sweep_driven(t, point, direction)
    else:
        restart(t, point)
        mark_off_margin(t, yielding, yielding_side, residual, UNBOUNDED)


@inlined
def _is_confirmed(t: Tableau, penalty: float) -> bool:
    """Check the optimum without the tableau: the β are feasible, and give these residuals."""
    betas, room, on_margin = filled(t.points, 0.0), filled(t.points, 0.0), 0
    for at in chunks(t):
        low, high = load(t.points, (BETA_LOW, at)), load(t.points, (BETA_HIGH, at))
        beta = betas_of(t, at)
        store(t.points, (BETA, at), beta)
        betas += beta
        room = minimum(room, minimum(beta - low, high - beta))
    while t.points[SIDE, on_margin] != 0:
        on_margin += 1
    _write_residuals(t, RATE, on_margin)
    drift = filled(t.points, 0.0)
    for at in chunks(t):
        tracked = where(load(t.points, (SIDE, at)) == 0.0, 0.0, load(t.points, (VALUE, at)))
        difference = magnitude(load(t.points, (RATE, at)) - tracked)
        drift += where(load(t.points, (TARGET, at)) == 0.0, 0.0, difference)
    infeasibility = max(-smallest(room), abs(total(betas)))
    is_feasible = infeasibility < BETA_TOLERANCE * penalty
    return is_feasible and total(drift) < _LARGEST_DRIFT * len(t.columns)


@inlined
def solve(t: Tableau, penalty: float) -> None:
    """Find the optimum and confirm it; otherwise set FAILED.

    On the way only β is kept in range. Residuals may change sign without a pivot.
    """
    points = len(t.columns)
    tolerance = 1e-11 + 1e-14 * points * penalty
    guess_betas(t, penalty)
    _start_from_guess(t)
    has_guesses = True
    for _ in range(_ROUNDS_PER_POINT * points):
        if t.counts[FACTORS] > 2 * len(t.features) + _REBUILD_AFTER:
            _rebuild(t)
        if t.counts[FAILED]:
            return
        if has_guesses:
            depth, point = _deepest_beta(t)
            has_guesses = depth > 0
            beta = t.points[BETA, point]
        if not has_guesses:
            violation, point = _worst_violation(t)
            if violation <= tolerance:
                t.counts[FAILED] = not _is_confirmed(t, penalty)
                return
            beta = resting_beta(t, point)
        put(t.points, (BETA, point), 0.0)
        _repair(t, point, beta)
    t.counts[FAILED] = True
