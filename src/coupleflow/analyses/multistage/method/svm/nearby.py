"""A small copy of a solved tableau, with only the points nearest to the margin.

Holding out one point moves few others across the margin, and nearly always near ones. So its path
is followed in the copy, and counts if no other point has changed sides at the end. The copy's last
slot takes a held-out point that is not near.
"""

import numpy as np
from numpy.typing import NDArray

from coupleflow.compiled.jit import inlined
from coupleflow.compiled.vectors import (
    DOUBLES,
    filled,
    load,
    magnitude,
    minimum,
    padded,
    put,
    smallest,
    store,
    tag_of,
    tagged,
    total,
    where,
)

from .guess import decision_values, feature_dot
from .tableau import (
    BETA,
    CACHED,
    FACTORS,
    FAR_SIDE,
    RATE,
    SAVED,
    SAVED_BETA,
    SIDE,
    TARGET,
    UNBOUNDED,
    VALUE,
    Tableau,
    allocate,
    betas_of,
    chunks,
    write_column,
)


def allocate_nearby(t: Tableau) -> Tableau:
    """Allocate the small copy, with no points where a copy would save nothing.

    Its size was found by timing.
    """
    points, bag_size = len(t.columns), len(t.features)
    size = padded(int((bag_size + 1) * min(points**0.5 / 3.8, 7)), DOUBLES)
    size = size if 1.5 * size < points else 0
    return allocate(size, bag_size, len(t.factors))


@inlined
def _copy_point(t: Tableau, point: int, near: Tableau, slot: int) -> None:
    for row in range(len(t.points)):
        near.points[row, slot] = t.points[row, point]
    for feature in range(len(t.features)):
        near.features[feature, slot] = t.features[feature, point]
    for factor in range(t.counts[CACHED]):
        near.factors[factor, slot] = t.factors[factor, point]
    near.has_column[slot] = False


@inlined
def copy_nearest(t: Tableau, near: Tableau, slots: NDArray[np.int64]) -> bool:
    """Copy the points nearest to the margin, and return whether all on the margin found room.

    `slots` receives each point's slot in the copy, or the last slot if it has none.
    """
    last = len(near.columns) - 1
    for at in chunks(t):
        side = load(t.points, (SIDE, at))
        distance = where(side == 0.0, 1e-200, 1e-100 + magnitude(load(t.points, (VALUE, at))))
        distance = where(load(t.points, (TARGET, at)) == 0.0, UNBOUNDED, distance)
        store(t.points, (RATE, at), tagged(distance, at))
        store(t.points, (FAR_SIDE, at), side)
        store(t.points, (SAVED_BETA, at), betas_of(t, at))
    for point in range(len(slots)):
        slots[point] = last
    for slot in range(last + 1):
        nearest = filled(t.points, UNBOUNDED)
        for at in chunks(t):
            nearest = minimum(nearest, load(t.points, (RATE, at)))
        point = tag_of(smallest(nearest))
        put(t.points, (RATE, point), UNBOUNDED)
        _copy_point(t, point, near, slot)
        slots[point] = slot
        if slot < last:
            t.points[FAR_SIDE, point] = 0.0
    for factor in range(t.counts[FACTORS]):
        near.weights[factor] = t.weights[factor]
    for count in range(len(t.counts)):
        near.counts[count] = t.counts[count]
    return near.points[SIDE, last] != 0


@inlined
def bring_in(t: Tableau, point: int, near: Tableau) -> None:
    """Copy a point into the last slot. As T is symmetric, its column mends the cached ones."""
    last = len(near.columns) - 1
    _copy_point(t, point, near, last)
    write_column(near, last, 1.0, near.points, RATE)
    for slot in range(last):
        near.columns[slot, last] = near.points[RATE, slot]


@inlined
def others_keep_their_sides(t: Tableau, near: Tableau, slot: int) -> bool:
    """Return whether the points that the copy lacks are still on their sides of the margin.

    Call it after the β in `slot` was driven off the margin, by any share of the way to zero.
    """
    if near.points[SIDE, slot] == 0:
        return False
    changes = filled(near.points, 0.0)
    for at in chunks(near):
        change = betas_of(near, at) - load(near.points, (SAVED_BETA, at))
        store(near.points, (BETA, at), change)
        changes += change
    # The β sum to zero, which gives the driven one.
    put(near.points, (BETA, slot), near.points[BETA, slot] - total(changes))
    was_on_margin = near.points[SAVED + SIDE, slot] == 0
    shift = near.points[VALUE, slot] - (0.0 if was_on_margin else near.points[SAVED + VALUE, slot])
    for feature in range(len(t.features)):
        t.primal[0, feature] = feature_dot(near, feature, BETA)
        shift -= t.primal[0, feature] * near.features[feature, slot]
    room = filled(t.points, 0.0)
    for at in chunks(t):
        residual = load(t.points, (VALUE, at)) + decision_values(t, at, shift)
        room = minimum(room, load(t.points, (FAR_SIDE, at)) * residual)
    return smallest(room) >= 0
