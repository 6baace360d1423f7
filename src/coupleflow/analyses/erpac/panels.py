"""Which trials each frequency of the phase is analysed in: single pulses, or trains at its rate."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coupleflow.errors import InputError, Problems

_RATE_TOLERANCE = 0.1


@dataclass(frozen=True)
class Panel:
    hz: float
    pulses: int

    @property
    def protocol(self) -> str:
        return "single" if self.pulses == 1 else "train"

    def holds(self, pulse_s: NDArray[np.float64]) -> NDArray[np.bool_]:
        return _pulses_at(self.hz, pulse_s) == self.pulses

    def __str__(self) -> str:
        return "single pulses" if self.pulses == 1 else f"trains of {self.pulses} at {self.hz:g} Hz"


def _pulses_at(hz: float, pulse_s: NDArray[np.float64]) -> NDArray[np.intp]:
    """Per trial, or 0 for a train at another rate."""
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


def find_panels(
    pulse_s: Mapping[str, NDArray[np.float64]], frequencies: Sequence[float], min_trials: int
) -> list[Panel]:
    """`pulse_s` is by the name of each subject's condition. What half of them have, all must."""
    panels, problems = [], Problems()
    for hz in dict.fromkeys(frequencies):
        lengths = Counter(
            count for own in pulse_s.values() for count in _pulses_at(hz, own).tolist() if count > 1
        )
        for panel in (Panel(hz, pulses) for pulses in (1, *dict(lengths.most_common(1)))):
            counts = {name: int(panel.holds(own).sum()) for name, own in pulse_s.items()}
            if 2 * sum(count >= min_trials for count in counts.values()) >= len(counts):
                panels.append(panel)
                with problems.collect():
                    require_enough(counts, panel, min_trials)
    problems.raise_any()
    if not panels:
        raise InputError(
            f"Most subjects have under {min_trials} good trials of single pulses, and of trains at "
            "the rates of erpac.phase_hz. Add the trains' rate to it, or lower tms.min_trials."
        )
    return panels
