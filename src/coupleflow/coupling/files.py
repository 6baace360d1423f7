"""The file of a recording's coupling, and those of a cohort read as one."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import squareform

from coupleflow.arrays import Floats
from coupleflow.coupling.records import (
    MEASURES,
    NO_FREQUENCY,
    Coupling,
    CrossSpectra,
    Halves,
    Matrices,
    ReadHalves,
)
from coupleflow.storage.hdf5 import FilePath, Layout, kind_of, per_subject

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
CROSS_SPECTRA = Layout(
    "cross-spectra",
    1,
    CrossSpectra,
    {
        "values": "frequency mode mode",
        "windows": "frequency",
        "frequency_hz": "frequency",
        "position_mm": "source xyz",
    },
)
MATRICES = Layout(
    "matrices",
    1,
    Matrices,
    {"values": "kind edge", "kind": "kind", "node": "node", "position_mm": "node xyz"},
)
# Many frequencies are read at once, since opening a file takes longer than reading it.
_MOST_BYTES_AT_ONCE = 100_000_000


def halves_reader(paths: Sequence[FilePath]) -> ReadHalves:
    cached: dict[tuple[str, int], NDArray[np.floating]] = {}
    bytes_per_frequency = len(paths) * HALVES.load(paths[0]).amplitude[:, 0].nbytes
    step = max(1, _MOST_BYTES_AT_ONCE // bytes_per_frequency)

    def part(path: FilePath, view: str, start: int) -> NDArray[np.floating]:
        with HALVES.open(path) as file:
            return file[view][:, start : start + step]

    def read(view: str, frequency: int) -> NDArray[np.floating]:
        start = frequency - frequency % step
        if (view, start) not in cached:
            cached.clear()
            cached[view, start] = np.array([part(path, view, start) for path in paths])
        return cached[view, start][:, :, frequency - start]

    return read


class CouplingFiles:
    """The coupling of several subjects, read one frequency at a time.

    A subject's recordings are averaged, each weighted by its number of windows.
    """

    measures: tuple[str, ...] = MEASURES

    def __init__(self, paths: Sequence[FilePath], counts: Sequence[int]) -> None:
        """Open the files. `counts` says how many of the paths belong to each subject in turn."""
        self._paths = per_subject(paths, counts)
        with COUPLING.open(paths[0]) as file:
            self.frequency_hz: Floats = file["frequency_hz"][()]
            self.position_mm: Floats = file["position_mm"][()]

    def windows(self) -> NDArray[np.int64]:
        """Return the numbers of windows, of shape (n_subjects, n_frequencies)."""
        counts = np.zeros((len(self._paths), len(self.frequency_hz)), np.int64)
        for subject, paths in enumerate(self._paths):
            for path in paths:
                with COUPLING.open(path) as file:
                    counts[subject] += file["windows"][()]
        return counts

    def power(self) -> Floats:
        """Return the power, of shape (n_subjects, n_frequencies, n_sources)."""
        return _weighted_means(COUPLING, "power", self._paths)

    def profiles(self, measure: str, frequency: int) -> Floats:
        """Return the edges of the upper triangle, of shape (n_subjects, n_edges)."""
        upper = np.triu(np.ones((len(self.position_mm),) * 2, bool), 1)

        def mean_of(paths: list[FilePath]) -> Floats:
            total, windows = np.zeros(1), 0
            for path in paths:
                with COUPLING.open(path) as file:
                    weight = int(file["windows"][frequency])
                    total = total + weight * file[measure][frequency][upper].astype(np.float64)
                windows += weight
            return total / windows

        # Filled row by row, so that a large cohort is in memory only once.
        first = mean_of(self._paths[0])
        rows = chain([first], map(mean_of, self._paths[1:]))
        return np.fromiter(rows, np.dtype((np.float64, first.shape)), len(self._paths))


class MatrixFiles:
    """The imported matrices of several subjects. A subject's recordings count equally."""

    def __init__(
        self, paths: Sequence[FilePath], counts: Sequence[int], like: Mapping[str, Any] | None
    ) -> None:
        """Open the files, with the kinds and order of nodes of `like`, a saved file's settings."""
        self._paths, first = per_subject(paths, counts), MATRICES.load(paths[0])
        stored = {"kinds": first.kind.tolist(), "nodes": first.node.tolist()}
        wanted = (like or {}).get("matrices", stored)
        self._kinds, self.measures = stored["kinds"], tuple(wanted["kinds"])
        order = [*map(stored["nodes"].index, wanted["nodes"])]
        self.frequency_hz, self.position_mm = np.array([NO_FREQUENCY]), first.position_mm[order]
        numbered = squareform(np.arange(first.values.shape[1]))
        self._edges = squareform(numbered[np.ix_(order, order)])

    def windows(self) -> NDArray[np.int64]:
        return np.zeros((len(self._paths), 1), np.int64)

    def power(self) -> Floats:
        return np.empty((len(self._paths), 1, 0))

    def profiles(self, measure: str, frequency: int) -> Floats:
        means, kind = np.zeros((len(self._paths), len(self._edges))), self._kinds.index(measure)
        for mean, paths in zip(means, self._paths, strict=True):
            for path in paths:
                with MATRICES.open(path) as file:
                    mean += file["values"][kind][self._edges] / len(paths)
        return means


def cohort_coupling(
    paths: Sequence[FilePath], counts: Sequence[int], like: Mapping[str, Any] | None = None
) -> CouplingFiles | MatrixFiles:
    is_imported = kind_of(paths[0]) == MATRICES.kind
    return MatrixFiles(paths, counts, like) if is_imported else CouplingFiles(paths, counts)


def cohort_spectra(paths: Sequence[FilePath], counts: Sequence[int]) -> NDArray[np.complex64]:
    """Return the cross-spectra, of shape (n_subjects, n_frequencies, n_modes, n_modes).

    Without paths there is no frequency.
    """
    if not paths:
        return np.empty((len(counts), 0, 0, 0), np.complex64)
    return _weighted_means(CROSS_SPECTRA, "values", per_subject(paths, counts))


def _weighted_means(layout: Layout[Any], name: str, subjects: list[list[FilePath]]) -> NDArray[Any]:
    """Average a small dataset over each subject's files, weighted by their windows.

    The dataset's first axis is the frequency.
    """
    means = []
    for paths in subjects:
        total, windows = 0.0, 0
        for path in paths:
            with layout.open(path) as file:
                weights, values = file["windows"][()], file[name][()]
            total, windows = total + weights * values.T, windows + weights
        means.append(np.transpose(total / windows).astype(values.dtype))
    return np.array(means)
