"""The file of a recording's coupling, and those of a cohort read as one."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.coupling.records import Coupling, Halves, ReadHalves
from coupleflow.storage.hdf5 import FilePath, Layout, per_subject

COUPLING = Layout(
    "coupling",
    1,
    Coupling,
    {
        "amplitude": "frequency source source",
        "phase": "frequency source source",
        "power": "frequency source",
        "windows": "frequency",
        "frequency_hz": "frequency",
        "position_mm": "source xyz",
    },
)
HALVES = Layout(
    "halves",
    1,
    Halves,
    {
        "amplitude": "half frequency edge",
        "phase": "half frequency edge",
        "power": "half frequency source",
        "edge_sources": "edge end",
        "frequency_hz": "frequency",
        "seconds": "frequency",
    },
)
# Many frequencies are read at once, since opening a file takes longer than reading it.
_MOST_BYTES_AT_ONCE = 100_000_000


def halves_reader(paths: Sequence[FilePath]) -> ReadHalves:
    held: dict[tuple[str, int], NDArray[np.floating]] = {}
    each_frequency = len(paths) * HALVES.load(paths[0]).amplitude[:, 0].nbytes
    step = max(1, _MOST_BYTES_AT_ONCE // each_frequency)

    def part(path: FilePath, view: str, start: int) -> NDArray[np.floating]:
        with HALVES.open(path) as file:
            return file[view][:, start : start + step]

    def read(view: str, frequency: int) -> NDArray[np.floating]:
        start = frequency - frequency % step
        if (view, start) not in held:
            held.clear()
            held[view, start] = np.array([part(path, view, start) for path in paths])
        return held[view, start][:, :, frequency - start]

    return read


class CouplingFiles:
    """The coupling of several subjects, read one frequency at a time.

    A subject's recordings are averaged, each weighted by its number of windows.
    """

    def __init__(self, paths: Sequence[FilePath], counts: Sequence[int]) -> None:
        """`counts` says how many of the paths belong to each subject in turn."""
        self._paths = per_subject(paths, counts)
        with COUPLING.open(paths[0]) as file:
            self.frequency_hz: Floats = file["frequency_hz"][()]
            self.position_mm: Floats = file["position_mm"][()]

    def windows(self) -> NDArray[np.int64]:
        """Windows per subject and frequency."""
        counts = np.zeros((len(self._paths), len(self.frequency_hz)), np.int64)
        for subject, paths in enumerate(self._paths):
            for path in paths:
                with COUPLING.open(path) as file:
                    counts[subject] += file["windows"][()]
        return counts

    def power(self) -> Floats:
        """As (subject, frequency, source)."""
        frequencies = range(len(self.frequency_hz))
        return np.stack([self._means("power", at, slice(None)) for at in frequencies], axis=1)

    def profiles(self, measure: str, frequency: int) -> Floats:
        """The edges of the upper triangle, as (subject, edge)."""
        upper = np.triu(np.ones((len(self.position_mm),) * 2, bool), 1)
        return self._means(measure, frequency, upper)

    def _means(self, dataset: str, frequency: int, part: Any) -> Floats:
        def mean_of(paths: list[FilePath]) -> Floats:
            total, windows = np.zeros(1), 0
            for path in paths:
                with COUPLING.open(path) as file:
                    weight = int(file["windows"][frequency])
                    total = total + weight * file[dataset][frequency][part].astype(np.float64)
                windows += weight
            return total / windows

        # Filled row by row, so that a large cohort is in memory only once.
        first = mean_of(self._paths[0])
        rows = chain([first], map(mean_of, self._paths[1:]))
        return np.fromiter(rows, np.dtype((np.float64, first.shape)), len(self._paths))
