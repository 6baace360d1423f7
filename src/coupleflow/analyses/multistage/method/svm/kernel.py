"""Count the correctly classified held-out points of many bags, from one solution per bag."""

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.compiled.jit import inlined, kernel
from coupleflow.compiled.vectors import filled, load, minimum, smallest, store, total, where

from .nearby import bring_in, copy_nearest, others_keep_their_sides
from .path import follow, join_margin, shift_intercept
from .solve import BETA_TOLERANCE, solve
from .tableau import (
    BETA_HIGH,
    BETA_LOW,
    CACHED,
    FACTORS,
    FAILED,
    LOWER,
    ON_MARGIN,
    RATE,
    SAVED,
    SIDE,
    TARGET,
    UNBOUNDED,
    UPPER,
    VALUE,
    WEIGHT,
    Tableau,
    chunks,
    copy_state,
    resting_beta,
    set_state,
    sweep,
    write_column,
)

UNSOLVED = -1
# Beyond this, rounding error in the β reaches the size of the margin tolerances.
_LARGEST_PENALTY = 1e10


@inlined
def _load_bag(t: Tableau, features: Floats, bags: NDArray[np.int64], bag: int) -> float:
    """Copy a bag's features at unit total variance, and return the variance that they had."""
    squares = filled(features, 0.0)
    for slot in range(bags.shape[1]):
        for at in chunks(t):
            feature = load(features, (bags[bag, slot], at))
            squares += feature * feature
    variance = total(squares) / len(t.columns)
    gain = variance**-0.5
    for slot in range(bags.shape[1]):
        for at in chunks(t):
            store(t.features, (slot, at), load(features, (bags[bag, slot], at)) * gain)
    return variance


@inlined
def _equivalent_penalty(t: Tableau, penalty: float) -> float:
    """Raise a tiny penalty, whose decision values would drown in the margins' perturbation.

    While the weights move no decision value by more than 0.1, they only scale with the penalty,
    and no prediction changes.
    """
    limit = 0.1 / len(t.columns)
    if penalty >= limit:
        return penalty
    least = filled(t.features, 0.0)
    for at in chunks(t):
        squares = filled(t.features, 0.0)
        for slot in range(len(t.features)):
            squares += load(t.features, (slot, at)) * load(t.features, (slot, at))
        least = minimum(least, 0.0 - squares)
    return max(penalty, limit / -smallest(least))


@inlined
def _set_penalty(t: Tableau, penalty: float) -> None:
    for at in chunks(t):
        target, bound = load(t.points, (TARGET, at)), penalty * load(t.points, (WEIGHT, at))
        store(t.points, (BETA_LOW, at), where(target < 0.0, 0.0 - bound, 0.0))
        store(t.points, (BETA_HIGH, at), where(target > 0.0, bound, 0.0))


@inlined
def _keep_solution(t: Tableau) -> None:
    """Bound every residual from here on, and remember the state that each path starts from."""
    for at in chunks(t):
        side = load(t.points, (SIDE, at))
        store(t.points, (LOWER, at), where(side > 0.0, 0.0, load(t.points, (LOWER, at))))
        store(t.points, (UPPER, at), where(side < 0.0, 0.0, load(t.points, (UPPER, at))))
    copy_state(t, VALUE, SAVED)
    t.counts[CACHED] = t.counts[FACTORS]
    for point in range(len(t.has_column)):
        t.has_column[point] = False


@inlined
def _has_free_beta(t: Tableau, penalty: float) -> bool:
    """Return whether some β lies strictly inside its range, which makes the intercept unique."""
    deepest = filled(t.points, 0.0)
    for at in chunks(t):
        value = load(t.points, (VALUE, at))
        lower, upper = load(t.points, (LOWER, at)), load(t.points, (UPPER, at))
        depth = where(upper - lower > UNBOUNDED / 2, 0.0, minimum(value - lower, upper - value))
        deepest = minimum(deepest, 0.0 - depth)
    return smallest(deepest) < -BETA_TOLERANCE * penalty


@inlined
def _label(t: Tableau, point: int) -> float:
    return 1.0 if t.points[TARGET, point] > 0 else -1.0


@inlined
def _intercept_to_midpoint(t: Tableau, held_out: int) -> float:
    """Return the shift to the middle of the optimal intercepts, which is the one libsvm takes."""
    down = up = UNBOUNDED
    for point in range(len(t.columns)):
        side, residual = t.points[SIDE, point], t.points[VALUE, point]
        lower, upper = t.points[LOWER, point], t.points[UPPER, point]
        if point == held_out or upper - lower > 1.5 * UNBOUNDED:
            continue
        if side == 0:
            side, residual = (1.0 if residual > (lower + upper) / 2 else -1.0), 0.0
        if side > 0:
            down = min(down, residual)
        else:
            up = min(up, -residual)
    return (up - down) / 2


@inlined
def _influence(t: Tableau, point: int, label: float) -> float:
    """Return the size of the point's β."""
    is_on_margin = t.points[SIDE, point] == 0
    return label * (-t.points[VALUE, point] if is_on_margin else resting_beta(t, point))


@inlined
def _withdraw(t: Tableau, point: int, label: float, influence: float, limit: float) -> bool:
    """Drive the point's β to zero, unless its residual first worsens to `limit`."""
    residual = t.points[VALUE, point]
    if t.points[SIDE, point] == 0:
        residual = 0.0
        if t.counts[ON_MARGIN] == 1:
            residual, successor = shift_intercept(t, point, -label)
            if label * residual <= -limit:
                return False
            join_margin(t, successor, resting_beta(t, successor))
        sweep(t, point, False)
    if label > 0:
        set_state(t, point, residual, -limit, UNBOUNDED, label)
    else:
        set_state(t, point, residual, -UNBOUNDED, limit, label)
    write_column(t, point, -label, t.points, RATE)
    return follow(t, point, -label, influence, 0.0)[0] == 0


@inlined
def _is_correct_without(t: Tableau, point: int, label: float, penalty: float) -> bool:
    influence = _influence(t, point, label)
    # In a separable bag, every β can be far under a large penalty.
    has_influence = influence > BETA_TOLERANCE * min(penalty, 1.0)
    # The decision value only worsens on the way, and is zero where the residual is −label.
    if has_influence and not _withdraw(t, point, label, influence, 1.0):
        return False
    if _has_free_beta(t, penalty):
        return True
    residual = 0.0 if t.points[SIDE, point] == 0 else t.points[VALUE, point]
    return label * (residual + _intercept_to_midpoint(t, point)) > -1


@inlined
def _restore(t: Tableau, on_margin: int) -> None:
    copy_state(t, SAVED, VALUE)
    t.counts[FACTORS], t.counts[ON_MARGIN] = t.counts[CACHED], on_margin


@inlined
def _correct_alone(t: Tableau, near: Tableau, slots: NDArray[np.int64], penalty: float) -> float:
    """Return the weight of the points that are correct when each is held out by itself."""
    on_margin, last = t.counts[ON_MARGIN], len(near.columns) - 1
    is_unique = _has_free_beta(t, penalty)
    has_copy = is_unique and last > 0 and copy_nearest(t, near, slots)
    correct = 0.0
    for point in range(len(t.columns)):
        label, side = _label(t, point), t.points[SIDE, point]
        if side == label and is_unique:
            # No support vector: the solution does not change without it.
            correct += t.points[WEIGHT, point]
        elif side == 0 or label * t.points[VALUE, point] > -1:
            is_known = is_correct = False
            if has_copy:
                if slots[point] == last:
                    bring_in(t, point, near)
                is_correct = _is_correct_without(near, slots[point], label, penalty)
                is_known = not near.counts[FAILED] and _has_free_beta(near, penalty)
                is_known = is_known and others_keep_their_sides(t, near, slots[point])
                _restore(near, on_margin)
                near.counts[FAILED] = False
            if not is_known:
                is_correct = _is_correct_without(t, point, label, penalty)
                _restore(t, on_margin)
            correct += t.points[WEIGHT, point] * is_correct
    return correct


@inlined
def _correct_in_sets(t: Tableau, held_out: NDArray[np.int64], penalty: float) -> float:
    """Return the weight of the points that are correct when they are held out in sets.

    Each row of `held_out` is one set, padded with −1.
    """
    on_margin = t.counts[ON_MARGIN]
    correct = 0.0
    for row in range(len(held_out)):
        for slot in range(held_out.shape[1]):
            point = held_out[row, slot]
            if point >= 0:
                label = _label(t, point)
                _withdraw(t, point, label, _influence(t, point, label), UNBOUNDED)
        shift = 0.0 if _has_free_beta(t, penalty) else _intercept_to_midpoint(t, -1)
        for slot in range(held_out.shape[1]):
            point = held_out[row, slot]
            if point >= 0 and _label(t, point) * (t.points[VALUE, point] + shift) > -1:
                correct += t.points[WEIGHT, point]
        _restore(t, on_margin)
    return correct


@kernel
def count_bags(
    t: Tableau,
    near: Tableau,
    slots: NDArray[np.int64],
    features: Floats,
    bags: NDArray[np.int64],
    held_out: NDArray[np.int64],
    penalty: float,
    correct: Floats,
) -> None:
    """Fill `correct` for each bag, with UNSOLVED where pivoting cannot be trusted.

    `features` is centred, of shape (n_features, n_padded_points). `t` holds the labels and weights.
    `near` and `slots`, which has an entry per point, are room to work in.
    """
    for bag in range(len(bags)):
        # Shrinking the features is the same problem as raising the penalty.
        variance = _load_bag(t, features, bags, bag)
        scaled_penalty = _equivalent_penalty(t, penalty * variance)
        t.counts[FAILED] = not (variance > 1e-300 and scaled_penalty < _LARGEST_PENALTY)
        if not t.counts[FAILED]:
            _set_penalty(t, scaled_penalty)
            solve(t, scaled_penalty)
        if not t.counts[FAILED]:
            _keep_solution(t)
            if held_out.shape[1] == 1:
                correct[bag] = _correct_alone(t, near, slots, scaled_penalty)
            else:
                correct[bag] = _correct_in_sets(t, held_out, scaled_penalty)
        if t.counts[FAILED]:
            correct[bag] = UNSOLVED
