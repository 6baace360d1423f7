"""The work of the TMS jobs: from a recording to the library, and from its trials to conditions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupleflow.analyses.erpac.panels import Panel, find_panels, require_enough
from coupleflow.cleaning.raw import sensors_of
from coupleflow.cleaning.tms.epoching import Stimulation
from coupleflow.cleaning.tms.pulses import detect_pulses
from coupleflow.cleaning.tms.records import Epochs, concatenated, stacked_pulses
from coupleflow.cohorts.electrodes import ear_channels
from coupleflow.cohorts.events import EventFilter, pulse_markers, trials_in
from coupleflow.cohorts.reading import OpenRecording, open_recording, recording_at
from coupleflow.cohorts.sidecars import match_names
from coupleflow.errors import InputError, listing
from coupleflow.settings.tms import TmsSettings
from coupleflow.storage.tms import EPOCHS
from coupleflow.timeline import marked_samples

Chooser = Callable[[NDArray[np.float64]], NDArray[np.bool_]]


def stimulation_of(
    opened: OpenRecording,
    settings: TmsSettings,
    conditions: Sequence[EventFilter],
) -> Stimulation:
    raw, ears = opened.raw, ear_channels(opened.raw) if settings.reference == "ears" else []
    picks = [raw.ch_names.index(name) for name in (*opened.channels, *ears)]

    def read(start: int, stop: int) -> NDArray[np.float64]:
        data = raw.get_data(picks, start, stop)
        # With one ear recorded, the other was the reference, and so is 0.
        return np.pad(data, ((0, 1), (0, 0))) if len(ears) == 1 else data

    events = opened.events()

    def condition_at(onsets: NDArray[np.float64]) -> NDArray[np.intp]:
        belongs = [np.ones(len(onsets)), *(trials_in(events, onsets, own) for own in conditions)]
        return np.unique(belongs, axis=1, return_inverse=True)[1]

    if markers := pulse_markers(events, settings.pulses, conditions):
        pulses = np.array([each.onset for each in markers])
        method = f"the events {listing(sorted({each.names[0] for each in markers}), 3)}"
    else:
        pulses, method = (
            detect_pulses(read, raw.n_times, raw.info["sfreq"], settings.pulse_uv),
            "the artifact",
        )
    return Stimulation(
        read,
        sensors_of(raw, opened.channels),
        raw.info["line_freq"],
        opened.set_aside,
        np.isin(opened.channels, raw.info["bads"]),
        marked_samples(raw),
        pulses,
        method,
        condition_at,
    )


@dataclass(frozen=True)
class Cell:
    """One subject's trials in one condition."""

    subject: str
    condition: str
    files: Sequence[str]
    recordings: Sequence[Mapping[str, Any]]
    events: EventFilter

    @cached_property
    def _chosen(self) -> list[NDArray[np.bool_]]:
        chosen = []
        for path, location in zip(self.files, self.recordings, strict=True):
            events, recording = [], recording_at(**location)
            if self.events:
                with open_recording(recording) as opened:
                    events = opened.events()
            chosen.append(trials_in(events, EPOCHS.read(path, "onset_s", None), self.events))
        return chosen

    @cached_property
    def pulse_s(self) -> NDArray[np.float64]:
        parts = [
            EPOCHS.read(path, "pulse_s", None)[own]
            for path, own in zip(self.files, self._chosen, strict=True)
        ]
        return stacked_pulses(parts)

    def load(self, channels: Sequence[str], choosers: Sequence[Chooser]) -> list[Epochs]:
        """The trials that each chooser takes, by the times of their pulses."""
        files = [
            EPOCHS.load(path).trials(own).channels(channels)
            for path, own in zip(self.files, self._chosen, strict=True)
        ]
        return [
            concatenated(
                [own.trials(chosen) for own in files if (chosen := choose(own.pulse_s)).any()]
            )
            for choose in choosers
        ]

    def __str__(self) -> str:
        return f"{self.subject} ({self.condition})"


def _subjects(files: Sequence[str], cells: Sequence[Mapping[str, Any]]) -> dict[str, list[Cell]]:
    """Each one's case and control. `cells` are the plan's, which count into the files."""
    remaining, subjects = iter(files), dict[str, list[Cell]]()
    for own in cells:
        paths = [next(remaining) for _ in own["recordings"]]
        subjects.setdefault(own["subject"], []).append(Cell(files=paths, **own))
    return subjects


def trials_by_panel(
    files: Sequence[str],
    cells: Sequence[Mapping[str, Any]],
    channels: Sequence[str],
    frequencies: Sequence[float],
    min_trials: int,
) -> Iterator[tuple[str, dict[Panel, Sequence[Epochs]]]]:
    """One subject at a time. The trials of all are counted first."""
    subjects = _subjects(files, cells)
    pulses = {str(cell): cell.pulse_s for own in subjects.values() for cell in own}
    panels = find_panels(pulses, frequencies, min_trials)
    for subject, own in subjects.items():
        case, control = (cell.load(channels, [panel.holds for panel in panels]) for cell in own)
        yield subject, dict(zip(panels, zip(case, control, strict=True), strict=True))


def single_pulses(
    files: Sequence[str], cells: Sequence[Mapping[str, Any]], min_trials: int
) -> Iterator[tuple[str, list[Epochs]]]:
    """Each subject's control and case."""
    subjects, single = _subjects(files, cells), Panel(1, 1)
    counts = {
        str(cell): int(single.holds(cell.pulse_s).sum())
        for own in subjects.values()
        for cell in own
    }
    require_enough(counts, single, min_trials)
    channels = shared_channels(files)
    for subject, own in subjects.items():
        yield subject, [cell.load(channels, [single.holds])[0] for cell in reversed(own)]


def shared_channels(files: Sequence[str]) -> list[str]:
    first, *others = (EPOCHS.read(path, "channel", None).tolist() for path in files)
    shared = [name for name in first if all(name in own for own in others)]
    if 2 * len(shared) <= len(first):
        raise InputError(
            f"The recordings share only {len(shared)} of the {len(first)} channels of {files[0]}. "
            "Give them the same names, or exclude those with another cap."
        )
    return shared


def named_electrodes(wanted: Sequence[str], channels: Sequence[str]) -> list[str]:
    own = match_names([*wanted], [*channels])
    if missing := [name for name in wanted if name not in own]:
        raise InputError(
            f"erpac.electrodes: the recordings spell {listing(missing)} differently. Give them "
            "the same names."
        )
    return [*own.values()]
