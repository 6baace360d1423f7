"""The sums of one FastICA iteration, in one pass over data that are too large for the cache."""

import numpy as np

from coupleflow.arrays import Floats, Singles
from coupleflow.compiled.jit import kernel
from coupleflow.compiled.vectors import FLOATS, aligned_empty, filled, load, padded, store, total

# Samples in a tile: four vectors, so that the CPU has independent sums to work on.
TILE = 4 * FLOATS


def in_tiles(white: Singles) -> Singles:
    """From (row, sample) to (tile, row, sample of the tile). Zeros fill the last tile."""
    tiles = aligned_empty((padded(white.shape[1], TILE) // TILE, len(white), TILE), np.float32)
    filled_up = np.pad(white, ((0, 0), (0, -white.shape[1] % TILE)))
    tiles[:] = filled_up.reshape(len(white), len(tiles), TILE).swapaxes(0, 1)
    return tiles


def sums_times_cube(tiles: Singles, direction: Floats) -> Floats:
    """Sum each row times the cube of `direction @ rows`."""
    sums, scratch = np.empty(len(direction)), aligned_empty((len(direction), FLOATS), np.float32)
    _sum(tiles, direction.astype(np.float32), scratch, sums)
    return sums


@kernel
def _sum(tiles: Singles, direction: Singles, scratch: Singles, out: Floats) -> None:
    if tiles.shape[2] != TILE:  # never true; it lets the compiler use constant offsets
        return
    for row in range(len(direction)):
        store(scratch, (row, 0), 0.0)
    for tile in range(len(tiles)):
        a = b = c = d = filled(tiles, 0.0)
        for row in range(len(direction)):
            a += load(tiles, (tile, row, 0)) * direction[row]
            b += load(tiles, (tile, row, FLOATS)) * direction[row]
            c += load(tiles, (tile, row, 2 * FLOATS)) * direction[row]
            d += load(tiles, (tile, row, 3 * FLOATS)) * direction[row]
        a, b, c, d = a * a * a, b * b * b, c * c * c, d * d * d
        for row in range(len(direction)):
            own = a * load(tiles, (tile, row, 0)) + b * load(tiles, (tile, row, FLOATS))
            own += c * load(tiles, (tile, row, 2 * FLOATS))
            own += d * load(tiles, (tile, row, 3 * FLOATS))
            store(scratch, (row, 0), load(scratch, (row, 0)) + own)
    for row in range(len(direction)):
        out[row] = total(load(scratch, (row, 0)))
