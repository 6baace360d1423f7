"""Kinds of trial: single pulses, or trains of one length at one rate."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask
from coupleflow.errors import Problems

_RATE_TOLERANCE = 0.1


@dataclass(frozen=True)
class Panel:
    """The trials with so many pulses at this rate, which get one map in the results."""

    hz: float
    pulses: int

    @property
    def protocol(self) -> str:
        return "single" if self.pulses == 1 else "train"

    def holds(self, pulse_s: Floats) -> Mask:
        """Mark its trials, from pulse times of shape (n_trials, n_pulses) padded with NaN."""
        return pulses_at(self.hz, pulse_s) == self.pulses

    def __str__(self) -> str:
        return "single pulses" if self.pulses == 1 else f"trains of {self.pulses} at {self.hz:g} Hz"


def pulses_at(hz: float, pulse_s: Floats) -> NDArray[np.intp]:
    """Return each trial's number of pulses, or 0 for a train at another rate."""
    count = np.sum(np.isfinite(pulse_s), axis=1)
    is_at_rate = np.abs(hz * np.nanmax(pulse_s, axis=1) - (count - 1)) <= _RATE_TOLERANCE * (
        count - 1
    )
    return count * is_at_rate


def require_enough(counts: Mapping[str, int], panel: Panel, min_trials: int) -> None:
    problems = Problems()
    for name, count in counts.items():
        if count < min_trials:
            problems.add(
                f"{name} has {count} good trials of {panel}, fewer than tms.min_trials "
                f"({min_trials}). Lower that, or list the subject under its cohort's exclude."
            )
    problems.raise_any()
