"""The running sums behind both coupling measures, for all pairs of sources in one pass.

With m = Im(x·y*), the log magnitude of y orthogonalised to x is log|m| − log|x|, and the
other way round it is log|m| − log|y|. So one logarithm serves both directions, and wPLI needs
only m and |m|.
"""

from typing import Any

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
    store,
    total,
    where,
)

Block = Singles
Sums = Floats

# Where each quantity starts in a block's row, which holds one vector of each for a group of
# windows.
REAL, IMAGINARY, LOG_MAGNITUDE, FLOOR = range(0, 4 * FLOATS, FLOATS)
ROW = 4 * FLOATS
# What is summed per source, and per pair with L = log2|m|.
SUM_LOG, SUM_LOG_LOG, SUM_POWER = range(3)
SOURCE_SUMS = 3
SUM_M, SUM_ABS_M, SUM_L, SUM_L_L, SUM_L_X, SUM_L_Y = range(6)
PAIR_SUMS = 6
# Rounding can make m zero, so |m| is raised by the product of two floors, each this share of
# its signal. That is about float32's error.
_RELATIVE_FLOOR = 2.0**-13
# Keeps an exact zero, and the product of two floors, within float32.
_SMALLEST_MAGNITUDE = 1e-12
# Sources whose blocks stay in a core's L2 cache while all others pass by, two at a time.
_TILE = 32


@inlined
def log2(positive: Any) -> Any:
    """Logarithm to base 2, within 1.3e-4. The errors average out over windows.

    A float's bits, read as an integer, are a piecewise linear logarithm; the polynomial is the
    minimax fit to what is missing.
    """
    t = mantissa(positive)
    correction = (((-0.0847688 * t + 0.6646714) * t - 2.1653455) * t + 3.1147668) * t - 128.529324
    return bit_pattern(positive) * 2.0**-23 + correction


@inlined
def _complete_source(block: Block, source: int, present: Block, sums: Sums) -> None:
    """Derive the log magnitude and the floor. In the padding they make every term zero."""
    sum_log = sum_log_log = sum_power = filled(block, 0.0)
    for group in range(block.shape[1]):
        real = load(block, (source, group, REAL))
        imaginary = load(block, (source, group, IMAGINARY))
        is_present = load(present, group * FLOATS) > 0.0
        power = real * real + imaginary * imaginary
        log_magnitude = where(is_present, 0.5 * log2(power + _SMALLEST_MAGNITUDE**2), 0.0)
        size = maximum(maximum(magnitude(real), magnitude(imaginary)), _SMALLEST_MAGNITUDE)
        store(block, (source, group, LOG_MAGNITUDE), log_magnitude)
        store(block, (source, group, FLOOR), where(is_present, _RELATIVE_FLOOR * size, 1.0))
        sum_log += log_magnitude
        sum_log_log += log_magnitude * log_magnitude
        sum_power += power
    sums[source, SUM_LOG] += total(sum_log)
    sums[source, SUM_LOG_LOG] += total(sum_log_log)
    sums[source, SUM_POWER] += total(sum_power)


@inlined
def _with_group(running: Any, block: Block, x: int, y: int, group: int) -> Any:
    m = load(block, (x, group, IMAGINARY)) * load(block, (y, group, REAL))
    m = m - load(block, (x, group, REAL)) * load(block, (y, group, IMAGINARY))
    abs_m = magnitude(m)
    log_m = log2(load(block, (x, group, FLOOR)) * load(block, (y, group, FLOOR)) + abs_m)
    return (
        running[SUM_M] + m,
        running[SUM_ABS_M] + abs_m,
        running[SUM_L] + log_m,
        running[SUM_L_L] + log_m * log_m,
        running[SUM_L_X] + log_m * load(block, (x, group, LOG_MAGNITUDE)),
        running[SUM_L_Y] + log_m * load(block, (y, group, LOG_MAGNITUDE)),
    )


@inlined
def _add_two_pairs(block: Block, x: int, y: int, sums: Sums) -> None:
    """Pair y with x and with x + 1, which share its loads."""
    zero = filled(block, 0.0)
    first = second = (zero, zero, zero, zero, zero, zero)
    for group in range(block.shape[1]):
        first = _with_group(first, block, x, y, group)
        second = _with_group(second, block, x + 1, y, group)
    for index in range(PAIR_SUMS):
        sums[x, y, index] += total(first[index])
        sums[x + 1, y, index] += total(second[index])


@kernel
def add_block(block: Block, present: Block, source_sums: Sums, pair_sums: Sums) -> None:
    """Add a block (source, group, row) to the sums; `pair_sums[x, y]` is valid for x < y.

    The caller fills REAL and IMAGINARY. `present` is 1 per window, and 0 in the padding.
    """
    sources = block.shape[0]
    if block.shape[2] != ROW:  # never true; it lets the compiler use constant offsets
        return
    for source in range(sources):
        _complete_source(block, source, present, source_sums)
    for tile in range(0, sources, _TILE):
        tile_end = min(tile + _TILE, sources)
        for x in range(0, tile_end - 1, 2):
            for y in range(max(tile, x + 1), tile_end):
                _add_two_pairs(block, x, y, pair_sums)
