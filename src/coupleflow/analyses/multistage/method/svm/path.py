"""Move one dual variable and keep the rest optimal (Cauwenberghs and Poggio 2001)."""

from coupleflow.compiled.jit import inlined
from coupleflow.compiled.vectors import put, store

from .tableau import (
    FAILED,
    ON_MARGIN,
    RATE,
    SIDE,
    UNBOUNDED,
    Tableau,
    advance,
    chunks,
    first_blocked,
    mark_off_margin,
    mark_on_margin,
    resting_beta,
    sweep,
    write_column,
)

# A point that would meet its bound this close to the end of a path is left where it is.
_END_TOLERANCE = 1e-9
_NEGLIGIBLE_TRAVEL = 1e-6


@inlined
def shift_intercept(t: Tableau, last: int, direction: float) -> tuple[float, int]:
    """Move the intercept off the last margin point until another point meets a bound.

    Returns the residual that `last` gains, and that other point.
    """
    for at in chunks(t):
        store(t.points, (RATE, at), direction)
    put(t.points, (RATE, last), 0.0)
    shift, successor = first_blocked(t)
    if shift > UNBOUNDED / 2:
        t.counts[FAILED] = True
        return 0.0, last
    advance(t, shift)
    return direction * shift, successor


@inlined
def join_margin(t: Tableau, point: int, beta: float) -> None:
    sweep(t, point, True)
    mark_on_margin(t, point, beta)


@inlined
def _join_unless_redundant(t: Tableau, point: int, distance: float) -> None:
    """Move a point onto the margin, unless the margin already spans it.

    In that case its rate was only rounding error.
    """
    if t.counts[ON_MARGIN] > len(t.features):
        put(t.points, (RATE, point), 0.0)
        return
    is_negligible = abs(t.points[RATE, point]) * distance < _NEGLIGIBLE_TRAVEL
    sweep(t, point, True)
    if not t.counts[FAILED]:
        mark_on_margin(t, point, resting_beta(t, point))
    elif is_negligible:
        put(t.points, (RATE, point), 0.0)
        t.counts[FAILED] = False


@inlined
def follow(
    t: Tableau, driven: int, direction: float, distance: float, slack: float
) -> tuple[float, int, float, float]:
    """Move the β of an off-margin point by `distance`, pivoting as points meet their bounds.

    RATE must hold `direction` times its column. The path ends early when the driven point's own
    residual meets its bound. Returns the distance left, which is 0 if it did not, and then the
    last margin point with its side and residual if that one must yield its place, or else −1.
    """
    tolerance = _END_TOLERANCE * distance
    while not t.counts[FAILED]:
        step, point = first_blocked(t)
        if step >= distance - tolerance:
            advance(t, distance)
            break
        advance(t, step)
        distance -= step
        if point == driven:
            return distance, -1, 0.0, 0.0
        if t.points[SIDE, point] != 0:
            _join_unless_redundant(t, point, distance)
            continue
        side = 1.0 if t.points[RATE, point] > 0 else -1.0
        residual = 0.0
        if t.counts[ON_MARGIN] == 1:
            residual, successor = shift_intercept(t, point, side)
            if successor == driven:
                return distance, point, side, residual
            write_column(t, driven, direction, t.points, RATE)
            join_margin(t, successor, resting_beta(t, successor))
        sweep(t, point, False)
        mark_off_margin(t, point, side, residual, slack)
    return 0.0, -1, 0.0, 0.0
