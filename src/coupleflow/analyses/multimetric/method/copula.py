"""Replace each value of a signal by the normal quantile of its rank."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from coupleflow.compiled.jit import kernel

# Three such digits cover a float32.
_DIGIT_BITS = 11


def normal_scores(x: NDArray[np.floating]) -> NDArray[np.floating]:
    """Return the normal quantiles of the ranks in each row. Equal values share their mean rank."""
    times = x.shape[1]
    kind = np.float32 if x.dtype == np.float32 else np.float64
    of_half_rank = ndtri((np.arange(2 * times - 1) / 2 + 1) / (times + 1)).astype(kind)
    scores = np.empty(x.shape, kind)
    for row_scores, row in zip(scores, x, strict=True):
        order, ascending = _sorted(row)
        in_order = of_half_rank[::2].copy()
        tied = np.flatnonzero(ascending[1:] == ascending[:-1])
        tied = np.concatenate([tied, tied + 1])
        first, beyond = (
            ascending.searchsorted(ascending[tied], side) for side in ("left", "right")
        )
        in_order[tied] = of_half_rank[first + beyond - 1]
        row_scores[order] = in_order
    return scores


def _sorted(row: NDArray[np.floating]) -> tuple[NDArray[np.integer], NDArray[np.number]]:
    """Return the sorting order, and in that order keys that are equal where the values are."""
    if row.dtype != np.float32:
        order = np.argsort(row)
        return order, row[order]
    # Unsigned integers in the order of the values. Adding 0 clears −0.
    bits = (row + np.float32(0)).view(np.int32)
    keys = (bits ^ (bits >> 31 | np.int32(-(2**31)))).view(np.uint32).astype(np.uint64)
    keys <<= np.uint64(32)
    keys |= np.arange(len(row), dtype=np.uint64)
    spare, starts = np.empty_like(keys), np.empty(2**_DIGIT_BITS, np.uint32)
    # A radix sort. On some CPUs, NumPy's own sort would take longer than all the measures.
    for shift in range(32, 64, _DIGIT_BITS):
        _sort_by_digit(keys, np.uint64(shift), starts, spare)
        keys, spare = spare, keys
    return keys.view(np.int64) & 0xFFFFFFFF, keys >> np.uint64(32)


@kernel
def _sort_by_digit(
    keys: NDArray[np.uint64], shift: np.uint64, starts: NDArray[np.uint32], out: NDArray[np.uint64]
) -> None:
    """Sort the keys into `out` by one digit. Keys with the same digit stay in their order."""
    mask = np.uint64(len(starts) - 1)
    for at in range(len(starts)):
        starts[at] = 0
    for key in keys:
        starts[key >> shift & mask] += 1
    before = 0
    for at in range(len(starts)):
        starts[at], before = before, before + starts[at]
    for key in keys:
        digit = key >> shift & mask
        out[starts[digit]] = key
        starts[digit] += 1
