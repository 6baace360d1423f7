"""The files that cleaning leaves, and what they say about a subject's data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Singles
from coupleflow.cleaning.records import (
    Cleaning,
    Decision,
    Reader,
    Sensors,
    no_components,
    removed_everywhere,
)
from coupleflow.storage.atomic import atomic_path
from coupleflow.storage.hdf5 import FilePath, Layout, per_subject
from coupleflow.storage.tables import read_table, write_table
from coupleflow.tables import rows_of

CLEANING = Layout(
    "cleaning",
    3,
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
        "is_slow_only": "component",
        "is_fast_only": "component",
    },
    upgrades=(
        lambda stored: no_components(len(stored["channel"])),
        lambda stored: removed_everywhere(stored["unmixing"]),
    ),
)


def write_decisions(path: FilePath, decisions: Sequence[Decision]) -> None:
    names = [field.name for field in fields(Decision)]
    # A table without components stays as the releases wrote it.
    if not any(decision.topography for decision in decisions):
        names.remove("topography")
    write_table(path, {name: [getattr(decision, name) for decision in decisions] for name in names})


def read_decisions(path: FilePath) -> list[Decision]:
    texts = [field.name for field in fields(Decision) if not field.name.endswith("_s")]
    return [Decision(**row) for row in rows_of(read_table(path, texts))]


def write_raw(path: FilePath, raw: "mne.io.BaseRaw") -> None:
    with atomic_path(path) as draft:
        raw.save(draft)


def _brain_channels(path: FilePath) -> "mne.io.BaseRaw":
    raw = mne.io.read_raw_fif(path)
    return raw.pick(mne.pick_types(raw.info, meg=True, eeg=True, ref_meg=False, exclude=()))


def read_clean(path: FilePath) -> tuple[Singles, Sensors]:
    from coupleflow.cleaning.raw import sensors_of  # slow to import, and shards do not need it

    raw = _brain_channels(path)
    return raw.get_data().astype(np.float32), sensors_of(raw)


def sample_reader(path: FilePath, on_progress: Callable[[float], None]) -> Reader:
    """Read a clean recording piece by piece, and tell which share of it lies behind."""
    raw = _brain_channels(path)

    def read(start: int, stop: int) -> Floats:
        on_progress(start / raw.n_times)
        return raw.get_data(start=start, stop=stop)

    return read


def quality_of(cleaning: Cleaning) -> dict[str, Any]:
    return {
        "clean_seconds": cleaning.clean_seconds,
        "bad_channels": len(cleaning.bad_channel),
        "removed_components": int(cleaning.removed_components.sum()),
    }


def quality_of_subjects(subjects: Sequence[Sequence[Mapping[str, Any]]]) -> dict[str, NDArray[Any]]:
    """Add the clean time, and average the counts, over each subject's recordings."""
    joins: dict[str, Any] = {
        "clean_seconds": np.sum,
        "bad_channels": np.mean,
        "removed_components": np.mean,
    }
    return {
        key: np.array([join([quality[key] for quality in recordings]) for recordings in subjects])
        for key, join in joins.items()
    }


def data_quality(paths: Sequence[FilePath], counts: Sequence[int]) -> dict[str, NDArray[Any]]:
    """Return what cleaning did, per subject. `counts` says how many of the paths each has."""
    if not paths:  # imported matrices
        return {}
    subjects = per_subject(paths, counts)
    return quality_of_subjects(
        [[quality_of(CLEANING.load(path)) for path in subject_paths] for subject_paths in subjects]
    )


def quality_table(paths: Sequence[FilePath], counts: Sequence[int]) -> Floats:
    return np.column_stack([np.empty((len(counts), 0)), *data_quality(paths, counts).values()])
