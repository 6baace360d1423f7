"""A wavelet's coefficients for a vector of channels at a time.

Its real part is even and its imaginary part odd, so two samples share each multiplication.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Singles
from coupleflow.compiled.jit import inlined, kernel
from coupleflow.compiled.vectors import FLOATS, aligned_zeros, load, padded, store


def room_for_groups(channels: int, samples: int) -> Singles:
    """Return zeros of shape (n_groups, n_samples, FLOATS), for a vector of channels per group."""
    return aligned_zeros((padded(channels, FLOATS) // FLOATS, samples, FLOATS), np.float32)


def put_in_groups(samples: NDArray[np.floating], scale: Floats, groups: Singles) -> None:
    """Copy (n_channels, n_samples) values into the groups, divided by each channel's scale."""
    scaled = np.divide(samples, scale[:, None], out=np.empty(samples.shape, np.float32))
    for group, first in zip(groups, range(0, len(samples), FLOATS), strict=True):
        channels = scaled[first : first + FLOATS]
        group[:, : len(channels)] = channels.T


@inlined
def _with_lag(sums: Any, groups: Singles, group: int, centre: int, lag: int, taps: Any) -> Any:
    later, earlier = load(groups, (group, centre + lag, 0)), load(groups, (group, centre - lag, 0))
    return sums[0] + (later + earlier) * taps[0], sums[1] + (later - earlier) * taps[1]


@kernel
def apply(groups: Singles, taps: Singles, centres: NDArray[np.int64], out: Singles) -> None:
    """Fill `out`, which is (window, real and imaginary, channel of all groups)."""
    if groups.shape[2] != FLOATS:  # never true; it lets the compiler use constant offsets
        return
    half = taps.shape[1] // 2
    for group in range(len(groups)):
        # Two windows at a time give the CPU independent work. An odd last one is done twice.
        for one in range(0, len(centres), 2):
            other = min(one + 1, len(centres) - 1)
            here, there = centres[one], centres[other]
            at_here, at_there = load(groups, (group, here, 0)), load(groups, (group, there, 0))
            first = at_here * taps[0, half], at_here * taps[1, half]
            second = at_there * taps[0, half], at_there * taps[1, half]
            for lag in range(1, half + 1):
                lag_taps = taps[0, half + lag], taps[1, half + lag]
                first = _with_lag(first, groups, group, here, lag, lag_taps)
                second = _with_lag(second, groups, group, there, lag, lag_taps)
            for part in range(2):
                store(out, (one, part, group * FLOATS), first[part])
                store(out, (other, part, group * FLOATS), second[part])
