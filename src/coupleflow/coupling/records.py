"""What coupling leaves behind."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Singles

MEASURES = ("amplitude", "phase")
# Where each band starts. It ends where the next one does.
BANDS_HZ = {"delta": 0, "theta": 4, "alpha": 8, "beta": 16, "low gamma": 32, "high gamma": 64}


@dataclass(frozen=True)
class Coupling:
    """Symmetric matrices per frequency, with zeros on the diagonal."""

    amplitude: Singles
    phase: Singles
    power: Floats
    windows: NDArray[np.int64]
    frequency_hz: Floats
    position_mm: Floats


@dataclass(frozen=True)
class Halves:
    """The earlier and the later half of a recording's clean windows, on a sample of the edges."""

    amplitude: Singles
    phase: Singles
    power: Floats
    edge_sources: NDArray[np.int64]
    frequency_hz: Floats
    # That the windows of both halves stand for, per frequency.
    seconds: Floats


# Gives power or a measure at one frequency, as (recording, half, source or edge).
ReadHalves = Callable[[str, int], NDArray[np.floating]]


class CohortCoupling(Protocol):
    """Gives one frequency at a time, so that no cohort must fit in memory whole."""

    frequency_hz: Floats
    position_mm: Floats

    def profiles(self, measure: str, frequency: int) -> Floats: ...

    def windows(self) -> NDArray[np.int64]: ...

    def power(self) -> Floats: ...


def band_of(hz: Floats) -> NDArray[np.str_]:
    return np.array([*BANDS_HZ])[np.searchsorted([*BANDS_HZ.values()], hz, side="right") - 1]
