"""Find pulses in the signal, group them into trains, and cut them out."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask

# Returns the samples [start, stop) of all channels, as (channel, sample).
Reader = Callable[[int, int], Floats]

_CHUNK_SAMPLES = 2**17
# Steps that follow each other this closely are the ringing of one pulse.
_RINGING_SECONDS = 0.01


def steep_samples(data: Floats, pulse_uv: float) -> NDArray[np.intp]:
    """Return the samples that a quarter of the channels reach by so large a step."""
    is_steep = np.abs(np.diff(data)) > 1e-6 * pulse_uv
    return 1 + np.flatnonzero(4 * is_steep.sum(axis=0) >= len(data))


def detect_pulses(read: Reader, samples: int, sampling_hz: float, pulse_uv: float) -> Floats:
    """Return the times of the pulses in the signal, in seconds."""
    starts = range(0, samples, _CHUNK_SAMPLES)
    chunks = ((start, read(start, min(start + _CHUNK_SAMPLES + 1, samples))) for start in starts)
    steep = np.concatenate([start + steep_samples(chunk, pulse_uv) for start, chunk in chunks])
    return steep[np.diff(steep, prepend=-np.inf) > _RINGING_SECONDS * sampling_hz] / sampling_hz


def trains_of(pulses: Floats, gap: float) -> list[Floats]:
    """Group pulses into trains. A single pulse is a train; two markers of one pulse count once."""
    pulses = np.sort(pulses)
    pulses = pulses[np.diff(pulses, prepend=-np.inf) > 5e-4]
    return np.split(pulses, np.flatnonzero(np.diff(pulses) >= gap) + 1) if len(pulses) else []


def interpolate_pulses(data: NDArray[np.floating], is_cut: Mask) -> None:
    """Bridge the cut samples in place, by a line between the samples on either side."""
    cut, kept = np.flatnonzero(is_cut), np.flatnonzero(~is_cut)
    for channel in data:
        channel[cut] = np.interp(cut, kept, channel[kept])
