"""The files that each recording leaves behind."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from itertools import chain, islice
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from coupleflow.cleaning.records import Cleaning, Decision, Sensors, no_components
from coupleflow.coupling.records import Coupling
from coupleflow.coupling.wavelets import Reader
from coupleflow.sources.geometry import transformed
from coupleflow.sources.records import Anatomy, Filters, LeadField, Shell
from coupleflow.storage.atomic import atomic_path
from coupleflow.storage.hdf5 import FilePath, Layout
from coupleflow.storage.tables import read_table, write_table
from coupleflow.tables import rows_of

_POSITION = {"position_mm": "source xyz"}


def _added_to_lead_field(stored: dict[str, Any]) -> dict[str, Any]:
    placed = 1000 * transformed(stored["template_to_head"], stored["position_mm"] / 1000)
    return {"head_position_mm": placed, "method": "template fitted to the fiducials"}


SHELL = Layout("shell", 1, Shell, _POSITION)
CLEANING = Layout(
    "cleaning",
    2,
    Cleaning,
    {
        "channel": "channel",
        "channel_scale": "channel",
        "bad_channel": "bad_channel",
        "bad_segment": "segment start_stop",
        "band": "band",
        "operator": "band channel channel",
        "rank": "band",
        "removed_components": "band",
        "component": "component",
        "mixing": "channel component",
        "unmixing": "component channel",
        "is_removed": "component",
    },
    upgrades=(lambda stored: no_components(len(stored["channel"])),),
)
ANATOMY = Layout(
    "anatomy",
    1,
    Anatomy,
    {
        "own_position_mm": "source xyz",
        "template_to_own": "row column",
        "scalp_mm": "vertex xyz",
        "triangles": "triangle corner",
        **_POSITION,
    },
)
LEAD_FIELD = Layout(
    "leadfield",
    2,
    LeadField,
    {
        "gain": "channel source xyz",
        "channel": "channel",
        "template_to_head": "row column",
        "head_position_mm": "source xyz",
        **_POSITION,
    },
    upgrades=(_added_to_lead_field,),
)
FILTERS = Layout(
    "filters",
    1,
    Filters,
    {
        "weights": "frequency source channel",
        "orientation": "frequency source xyz",
        "frequency_hz": "frequency",
        "channel": "channel",
        **_POSITION,
    },
)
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
        **_POSITION,
    },
)


def write_decisions(path: FilePath, decisions: Sequence[Decision]) -> None:
    names = [field.name for field in fields(Decision)]
    write_table(path, {name: [getattr(each, name) for each in decisions] for name in names})


def read_decisions(path: FilePath) -> list[Decision]:
    texts = [field.name for field in fields(Decision) if not field.name.endswith("_s")]
    return [Decision(**row) for row in rows_of(read_table(path, texts))]


def write_raw(path: FilePath, raw: "mne.io.BaseRaw") -> None:
    with atomic_path(path) as draft:
        raw.save(draft)


def _brain_channels(path: FilePath) -> "mne.io.BaseRaw":
    raw = mne.io.read_raw_fif(path)
    return raw.pick(mne.pick_types(raw.info, meg=True, eeg=True, ref_meg=False, exclude=()))


def read_clean(path: FilePath) -> tuple[NDArray[np.float32], Sensors]:
    from coupleflow.cleaning.raw import sensors_of  # slow to import, and shards do not need it

    raw = _brain_channels(path)
    return raw.get_data().astype(np.float32), sensors_of(raw)


def sample_reader(path: FilePath, on_progress: Callable[[float], None]) -> Reader:
    """Read a clean recording piece by piece, and tell which share of it lies behind."""
    raw = _brain_channels(path)

    def read(start: int, stop: int) -> NDArray[np.float64]:
        on_progress(start / raw.n_times)
        return raw.get_data(start=start, stop=stop)

    return read


def per_subject(paths: Sequence[FilePath], counts: Sequence[int]) -> list[list[FilePath]]:
    remaining = iter(paths)
    return [list(islice(remaining, count)) for count in counts]


def quality_of(cleaning: Cleaning) -> dict[str, Any]:
    return {
        "clean_seconds": cleaning.clean_seconds,
        "bad_channels": len(cleaning.bad_channel),
        "removed_components": int(cleaning.removed_components.sum()),
    }


def quality_of_subjects(subjects: Sequence[Sequence[Mapping[str, Any]]]) -> dict[str, NDArray[Any]]:
    """Over each one's recordings, the time is added and the counts are averaged."""
    joins: dict[str, Any] = {
        "clean_seconds": np.sum,
        "bad_channels": np.mean,
        "removed_components": np.mean,
    }
    return {
        key: np.array([join([each[key] for each in own]) for own in subjects])
        for key, join in joins.items()
    }


def data_quality(paths: Sequence[FilePath], counts: Sequence[int]) -> dict[str, NDArray[Any]]:
    """What cleaning did, per subject. `counts` says how many of the paths each has."""
    subjects = per_subject(paths, counts)
    return quality_of_subjects(
        [[quality_of(CLEANING.load(path)) for path in own] for own in subjects]
    )


def quality_table(paths: Sequence[FilePath], counts: Sequence[int]) -> NDArray[np.float64]:
    return np.column_stack([*data_quality(paths, counts).values()])


def lowest_rank(paths: Sequence[FilePath], frequency_hz: NDArray[np.float64]) -> NDArray[np.int64]:
    """Per frequency, of what cleaning left."""
    records = map(CLEANING.load, paths)
    return np.min([[each.at_frequency(hz)[1] for hz in frequency_hz] for each in records], axis=0)


class CouplingFiles:
    """The coupling of several subjects, read one frequency at a time.

    A subject's recordings are averaged, each weighted by its number of windows.
    """

    def __init__(self, paths: Sequence[FilePath], counts: Sequence[int]) -> None:
        """`counts` says how many of the paths belong to each subject in turn."""
        self._paths = per_subject(paths, counts)
        with COUPLING.open(paths[0]) as file:
            self.frequency_hz: NDArray[np.float64] = file["frequency_hz"][()]
            self.position_mm: NDArray[np.float64] = file["position_mm"][()]

    def windows(self) -> NDArray[np.int64]:
        """Windows per subject and frequency."""
        counts = np.zeros((len(self._paths), len(self.frequency_hz)), np.int64)
        for subject, paths in enumerate(self._paths):
            for path in paths:
                with COUPLING.open(path) as file:
                    counts[subject] += file["windows"][()]
        return counts

    def power(self) -> NDArray[np.float64]:
        """As (subject, frequency, source)."""
        frequencies = range(len(self.frequency_hz))
        return np.stack([self._means("power", at, slice(None)) for at in frequencies], axis=1)

    def profiles(self, measure: str, frequency: int) -> NDArray[np.float64]:
        """The edges of the upper triangle, as (subject, edge)."""
        upper = np.triu(np.ones((len(self.position_mm),) * 2, bool), 1)
        return self._means(measure, frequency, upper)

    def _means(self, dataset: str, frequency: int, part: Any) -> NDArray[np.float64]:
        def mean_of(paths: list[FilePath]) -> NDArray[np.float64]:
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
