"""From the halves of all recordings to the tables of their reliability."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from coupleflow.coupling.files import HALVES
from coupleflow.coupling.reliability import Comparable, reliability_tables
from coupleflow.tables import Table, labelled, stacked

# Views are read whole up to this size, since opening a file takes longer than reading it.
_MOST_BYTES_AT_ONCE = 200_000_000


def comparable(paths: Sequence[str], names: Sequence[str], people: Sequence[str]) -> Comparable:
    held: dict[tuple[str, int], NDArray[np.floating]] = {}
    first = HALVES.load(paths[0])
    step = max(1, _MOST_BYTES_AT_ONCE // (len(paths) * first.amplitude[:, 0].nbytes))

    def part(path: str, view: str, start: int) -> NDArray[np.floating]:
        with HALVES.open(path) as file:
            return file[view][:, start : start + step]

    def read(view: str, frequency: int) -> NDArray[np.floating]:
        start = frequency - frequency % step
        if (view, start) not in held:
            held.clear()
            held[view, start] = np.array([part(path, view, start) for path in paths])
        return held[view, start][:, :, frequency - start]

    seconds = np.array([HALVES.read(path, "seconds", None) for path in paths])
    return Comparable(names, people, first.frequency_hz, seconds, read)


def study_tables(paths: Sequence[str], rows: Sequence[Mapping[str, str]]) -> dict[str, Table]:
    """Each path's row has its cohort, condition, name and person."""
    sets: dict[tuple[str, str], list[tuple[str, str, str]]] = {}
    for path, row in zip(paths, rows, strict=True):
        sets.setdefault((row["cohort"], row["condition"]), []).append(
            (path, row["name"], row["person"])
        )
    parts: dict[str, list[Table]] = {}
    for (cohort, condition), members in sets.items():
        for name, table in reliability_tables(comparable(*zip(*members, strict=True))).items():
            labels = {"cohort": cohort, "condition": condition}
            parts.setdefault(name, []).append(labelled(labels, table))
    return {name: stacked(own) for name, own in parts.items()}
