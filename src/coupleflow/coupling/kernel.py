"""The running sums behind both coupling measures, for all pairs of sources in one pass.

With m = Im(x·y*), the log magnitude of y orthogonalised to x is log|m| − log|x|, and the
other way round it is log|m| − log|y|. So one logarithm serves both directions, and wPLI needs
only m and |m|.

A vector holds a group of sources at one window, and is paired with one source x at a time.
"""

from typing import Any

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Singles
from coupleflow.compiled.jit import inlined, kernel
from coupleflow.compiled.vectors import (
    FLOATS,
    bit_pattern,
    filled,
    load,
    magnitude,
    mantissa,
    maximum,
    padded,
    store,
)

Block = Singles
Sums = Floats

# Where each quantity starts in a row of a block (group, window, row), which holds a vector of each.
REAL, IMAGINARY, LOG_MAGNITUDE, FLOOR = range(0, 4 * FLOATS, FLOATS)
ROW = 4 * FLOATS
# What is summed per source, and per pair with L = log|m|.
SUM_LOG, SUM_LOG_LOG, SUM_POWER = range(3)
SOURCE_SUMS = 3
SUM_M, SUM_ABS_M, SUM_L, SUM_L_L, SUM_L_X, SUM_L_Y = range(6)
PAIR_SUMS = 6
# Rounding can make m zero, so |m| is raised by the product of two floors, each this share of
# its signal. That is about float32's error.
_RELATIVE_FLOOR = 2.0**-13
# Keeps an exact zero, and the product of two floors, within float32.
_SMALLEST_MAGNITUDE = 1e-12
# The unit of all logarithms here, in octaves. It saves their polynomial a multiplication, and a
# correlation does not depend on it.
LOG_UNIT = 0.0847688
_CUBIC, _SQUARE, _LINEAR, _CONSTANT, _PER_BIT = (
    value / LOG_UNIT for value in (0.6646714, -2.1653455, 3.1147668, -128.529324, 2.0**-23)
)


@inlined
def logarithm(positive: Any) -> Any:
    """Return the logarithm in `LOG_UNIT`, within 1.3e-4 octaves. Errors average out over windows.

    A float's bits, read as an integer, are a piecewise linear logarithm; the polynomial is the
    minimax fit to what is missing.
    """
    t = mantissa(positive)
    rough = bit_pattern(positive) * _PER_BIT + _CONSTANT
    return (((_CUBIC - t) * t + _SQUARE) * t + _LINEAR) * t + rough


@inlined
def _add_to(sums: Sums, row: int, vectors: Any, scratch: Singles) -> None:
    for quantity in range(len(vectors)):
        store(scratch, quantity * FLOATS, vectors[quantity])
    for index in range(len(vectors) * FLOATS):
        sums[row, index] += scratch[index]


@inlined
def _fill(block: Block, group: int, parts: Singles, gain: Singles) -> Any:
    """Fill the group's rows of the block, and return the group's sums."""
    sum_log = sum_log_log = sum_power = filled(block, 0.0)
    first = group * FLOATS
    for window in range(len(parts)):
        real = load(parts, (window, 0, first)) * load(gain, first)
        imaginary = load(parts, (window, 1, first)) * load(gain, first)
        power = real * real + imaginary * imaginary
        log_magnitude = 0.5 * logarithm(power + _SMALLEST_MAGNITUDE**2)
        size = maximum(maximum(magnitude(real), magnitude(imaginary)), _SMALLEST_MAGNITUDE)
        store(block, (group, window, REAL), real)
        store(block, (group, window, IMAGINARY), imaginary)
        store(block, (group, window, LOG_MAGNITUDE), log_magnitude)
        store(block, (group, window, FLOOR), _RELATIVE_FLOOR * size)
        sum_log += log_magnitude
        sum_log_log += log_magnitude * log_magnitude
        sum_power += power
    return sum_log, sum_log_log, sum_power


@inlined
def _with_lag(sums: Any, block: Block, x: Any, group: int, window: int) -> Any:
    """Return the sums of m and |m|, and |m| with its floor. `x` is a group and a lane."""
    m = load(block, (group, window, REAL)) * block[x[0], window, IMAGINARY + x[1]]
    m = m - load(block, (group, window, IMAGINARY)) * block[x[0], window, REAL + x[1]]
    abs_m = magnitude(m)
    floor = load(block, (group, window, FLOOR)) * block[x[0], window, FLOOR + x[1]]
    return sums[0] + m, sums[1] + abs_m, floor + abs_m


@inlined
def _with_log(sums: Any, abs_m: Any, block: Block, x: Any, group: int, window: int) -> Any:
    log_m = logarithm(abs_m)
    return (
        sums[0] + log_m,
        sums[1] + log_m * log_m,
        sums[2] + log_m * block[x[0], window, LOG_MAGNITUDE + x[1]],
        sums[3] + log_m * load(block, (group, window, LOG_MAGNITUDE)),
    )


@inlined
def _two_with_group(block: Block, x: int, group: int, windows: int) -> Any:
    """Return the group's sums with x, which is even, and with x + 1. They share the group's loads.

    A window's logarithm is taken in the round after its m, so that the CPU need not wait for it.
    """
    lane, zero = uint64(x & FLOATS - 1), filled(block, 0.0)
    one, other = (uint64(x // FLOATS), lane), (uint64(x // FLOATS), lane + uint64(1))
    logs_one = logs_other = (zero, zero, zero, zero)
    lag_one = _with_lag((zero, zero), block, one, group, 0)
    lag_other = _with_lag((zero, zero), block, other, group, 0)
    for window in range(windows - 1):
        logs_one = _with_log(logs_one, lag_one[2], block, one, group, window)
        lag_one = _with_lag(lag_one, block, one, group, window + 1)
        logs_other = _with_log(logs_other, lag_other[2], block, other, group, window)
        lag_other = _with_lag(lag_other, block, other, group, window + 1)
    logs_one = _with_log(logs_one, lag_one[2], block, one, group, windows - 1)
    logs_other = _with_log(logs_other, lag_other[2], block, other, group, windows - 1)
    return lag_one[:2] + logs_one, lag_other[:2] + logs_other


def first_rows(sources: int) -> NDArray[np.int64]:
    """Return where the rows of each group start in the sums of pairs, and at the end their number.

    A group has one row for each x from its own first source on, up to an even count.
    """
    return np.cumsum([0, *range(padded(sources, 2), 0, -FLOATS)])


@kernel
def add_windows(
    parts: Singles,
    gain: Singles,
    rows: NDArray[np.int64],
    block: Block,
    scratch: Singles,
    source_sums: Sums,
    pair_sums: Sums,
) -> None:
    """Add `parts` (window, real and imaginary, source of whole groups) times `gain` to the sums.

    A row of the sums holds a vector for each quantity. `block` and `scratch` are room to work in.
    """
    if block.shape[2] != ROW:  # never true; it lets the compiler use constant offsets
        return
    for group in range(len(block)):
        _add_to(source_sums, group, _fill(block, group, parts, gain), scratch)
    for group in range(len(block)):
        for row in range(rows[group], rows[group + 1], 2):
            x = group * FLOATS + row - rows[group]
            one, other = _two_with_group(block, x, group, len(parts))
            _add_to(pair_sums, row, one, scratch)
            _add_to(pair_sums, row + 1, other, scratch)
