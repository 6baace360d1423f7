"""The state of one linear SVM, and the pivots that move points on and off its margin.

Each point has a signed dual variable β, in [0, C] for cases and [−C, 0] for controls, and a
residual r = decision value − label. On the margin r = 0 and β is free; off it β rests at an end
of its range and r is free. `value` holds whichever is free: −β or r. The symmetric tableau T
says how every `value` responds to the other, fixed quantity of each point. Swapping a point's
two roles is the sweep operator, a rank-one update.

T is never stored. It is Σ weight·factor·factorᵀ, less 2 on the diagonal of margin points, where
the first factors are the features and each pivot appends one. So a pivot costs time in
proportion to the number of points, not to its square, and dropping factors undoes it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask
from coupleflow.compiled.jit import inlined
from coupleflow.compiled.vectors import (
    DOUBLES,
    aligned_zeros,
    filled,
    load,
    magnitude,
    maximum,
    minimum,
    padded,
    put,
    smallest,
    store,
    tag_of,
    tagged,
    where,
)

# Rows of `Tableau.points`. SIDE is +1 where β is at its low end and r must be positive, −1 at
# the high end, and 0 on the margin and in the padding. LOWER and UPPER bound VALUE.
VALUE, LOWER, UPPER, SIDE = range(4)
STATE_ROWS = 4
SAVED = 4
# WEIGHT multiplies a point's penalty, and is what the point counts for when it is correct.
RATE, BETA, TARGET, WEIGHT, BETA_LOW, BETA_HIGH = range(8, 14)
# For `nearby`: the solution's β, and the SIDE of the points that the small copy lacks.
SAVED_BETA, FAR_SIDE = range(14, 16)
_POINT_ROWS = 16
# Entries of `Tableau.counts`. The first CACHED factors are summed once per column.
FACTORS, ON_MARGIN, CACHED, FAILED = range(4)

UNBOUNDED = 1e30
_NEGLIGIBLE_RATE = 1e-10
# Longer steps, which large penalties bring, need the digits that the tag has overwritten.
_SHORT_STEP = 100.0
_SMALLEST_PIVOT = 1e-11


class Tableau(NamedTuple):
    """Scratch memory for one thread. Rows are padded to whole vectors."""

    points: Floats
    features: Floats
    primal: Floats
    factors: Floats
    weights: Floats
    columns: Floats
    has_column: Mask
    counts: NDArray[np.int64]


def allocate(points: int, bag_size: int, capacity: int | None = None) -> Tableau:
    width = padded(points, DOUBLES)
    capacity = capacity or 4 * bag_size + 2 * points + 64
    return Tableau(
        points=aligned_zeros((_POINT_ROWS, width)),
        features=aligned_zeros((bag_size, width)),
        primal=np.zeros((2, bag_size)),
        factors=aligned_zeros((capacity, width)),
        weights=np.zeros(capacity),
        columns=aligned_zeros((points, width)),
        has_column=np.zeros(points, np.bool_),
        counts=np.zeros(4, np.int64),
    )


@inlined
def chunks(t: Tableau) -> range:
    return range(0, t.points.shape[1], DOUBLES)


@inlined
def restart(t: Tableau, anchor: int) -> None:
    """Make T that of a margin with one point, which fixes the intercept.

    T is then the Gram matrix of the features relative to the anchor, with ones in the anchor's
    row and column, since its β balances all others.
    """
    size = len(t.features)
    for feature in range(size):
        origin = t.features[feature, anchor]
        for at in chunks(t):
            store(t.factors, (feature, at), load(t.features, (feature, at)) - origin)
        t.weights[feature] = 1.0
    # All ones, less the same with a hole at the anchor, leaves its row and column.
    for at in chunks(t):
        store(t.factors, (size, at), 1.0)
        store(t.factors, (size + 1, at), 1.0)
        store(t.factors, (size + 2, at), 0.0)
    put(t.factors, (size + 1, anchor), 0.0)
    put(t.factors, (size + 2, anchor), 1.0)
    t.weights[size] = 1.0
    t.weights[size + 1] = -1.0
    t.weights[size + 2] = 1.0
    t.counts[FACTORS] = size + 3
    t.counts[ON_MARGIN] = 1
    t.counts[CACHED] = 0


@inlined
def _add_factors(t: Tableau, column: Any, point: int, at: int, first: int, last: int) -> Any:
    for factor in range(first, last):
        column += t.weights[factor] * t.factors[factor, point] * load(t.factors, (factor, at))
    return column


@inlined
def write_column(t: Tableau, point: int, scale: float, out: Floats, row: int) -> None:
    """Write `scale` times the point's column of T, without the margin's −2, to `out[row]`."""
    cached = t.counts[CACHED]
    if cached and not t.has_column[point]:
        for at in chunks(t):
            store(t.columns, (point, at), _add_factors(t, filled(out, 0.0), point, at, 0, cached))
        t.has_column[point] = True
    for at in chunks(t):
        column = load(t.columns, (point, at)) if cached else filled(out, 0.0)
        column = _add_factors(t, column, point, at, cached, t.counts[FACTORS])
        store(out, (row, at), column * scale)


@inlined
def _append_pivot(t: Tableau, point: int, joins: bool) -> float:
    """Turn the column in the next free row into a factor. Returns its weight."""
    factor = t.counts[FACTORS]
    sign = 1.0 if joins else -1.0
    pivot = t.factors[factor, point] - (0.0 if joins else 2.0)
    if factor + 1 == len(t.factors) or not sign * pivot > _SMALLEST_PIVOT:
        t.counts[FAILED] = True
        return 0.0
    put(t.factors, (factor, point), pivot - sign)
    t.weights[factor] = -1.0 / pivot
    t.counts[FACTORS] = factor + 1
    t.counts[ON_MARGIN] += 1 if joins else -1
    return t.weights[factor]


@inlined
def sweep(t: Tableau, point: int, joins: bool) -> None:
    """Update T and the RATE row for a point that joins or leaves the margin."""
    factor = t.counts[FACTORS]
    write_column(t, point, 1.0, t.factors, factor)
    change = _append_pivot(t, point, joins) * t.points[RATE, point]
    for at in chunks(t):
        rate = load(t.points, (RATE, at)) + change * load(t.factors, (factor, at))
        store(t.points, (RATE, at), rate)


@inlined
def sweep_driven(t: Tableau, point: int, direction: float) -> None:
    """Update T for a joining point whose column, times `direction`, is the RATE row."""
    for at in chunks(t):
        store(t.factors, (t.counts[FACTORS], at), direction * load(t.points, (RATE, at)))
    _append_pivot(t, point, True)


@inlined
def resting_beta(t: Tableau, point: int) -> float:
    """Return the β of a point that is off the margin."""
    return t.points[BETA_LOW if t.points[SIDE, point] > 0 else BETA_HIGH, point]


@inlined
def betas_of(t: Tableau, at: int) -> Any:
    """Return the β of the chunk of points from `at` on. In the padding they are zero."""
    side = load(t.points, (SIDE, at))
    low, high = load(t.points, (BETA_LOW, at)), load(t.points, (BETA_HIGH, at))
    free = where(low == high, 0.0, 0.0 - load(t.points, (VALUE, at)))
    return where(side == 0.0, free, where(side > 0.0, low, high))


@inlined
def set_state(t: Tableau, point: int, value: float, low: float, high: float, side: float) -> None:
    put(t.points, (VALUE, point), value)
    put(t.points, (LOWER, point), low)
    put(t.points, (UPPER, point), high)
    put(t.points, (SIDE, point), side)


@inlined
def mark_on_margin(t: Tableau, point: int, beta: float) -> None:
    set_state(t, point, -beta, -t.points[BETA_HIGH, point], -t.points[BETA_LOW, point], 0.0)


@inlined
def mark_off_margin(t: Tableau, point: int, side: float, residual: float, slack: float) -> None:
    """Record a point off the margin, whose residual may stray `slack` to the wrong side."""
    low = -slack if side > 0 else -UNBOUNDED
    high = UNBOUNDED if side > 0 else slack
    set_state(t, point, residual, low, high, side)


@inlined
def first_blocked(t: Tableau) -> tuple[float, int]:
    """Return how far VALUE can move along RATE, and the point that then meets a bound.

    This is the ratio test of the simplex method.
    """
    nearest = filled(t.points, UNBOUNDED * UNBOUNDED)
    for at in chunks(t):
        rate = load(t.points, (RATE, at))
        bound = where(rate > 0.0, load(t.points, (UPPER, at)), load(t.points, (LOWER, at)))
        step = maximum((bound - load(t.points, (VALUE, at))) / rate, 1e-200)
        step = where(magnitude(rate) > _NEGLIGIBLE_RATE, step, UNBOUNDED)
        nearest = minimum(nearest, tagged(step, at))
    step = smallest(nearest)
    point = tag_of(step)
    if _SHORT_STEP < step < UNBOUNDED / 2:
        rate = t.points[RATE, point]
        step = (t.points[UPPER if rate > 0 else LOWER, point] - t.points[VALUE, point]) / rate
    return step, point


@inlined
def advance(t: Tableau, step: float) -> None:
    for at in chunks(t):
        value = load(t.points, (VALUE, at)) + step * load(t.points, (RATE, at))
        store(t.points, (VALUE, at), value)


@inlined
def copy_state(t: Tableau, source: int, destination: int) -> None:
    for row in range(STATE_ROWS):
        for at in chunks(t):
            store(t.points, (destination + row, at), load(t.points, (source + row, at)))
