"""The events that mark TMS pulses, and those that tell the trials' conditions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray

from coupleflow.cohorts.bids import Recording
from coupleflow.cohorts.sidecars import BAD_MARKS, sidecar_rows
from coupleflow.cohorts.text import fold, number
from coupleflow.errors import InputError, listing

# By column, the values of which an event must have one.
EventFilter = Mapping[str, Sequence[str]]

_NAME_COLUMNS = ("trial_type", "value", "type")
# R128 is the response marker that BrainVision amplifiers usually get from a stimulator.
_LIKE_A_PULSE = re.compile(r"tms|pulse|^r128$")
_LONGEST_PULSE_SECONDS, _SLACK_SECONDS = 0.1, 0.02


@dataclass(frozen=True)
class Event:
    onset: float
    duration: float
    cells: Mapping[str, str]

    @property
    def names(self) -> list[str]:
        """MNE calls a BrainVision marker Response/R128; its last part is a name too."""
        own = [self.cells[column] for column in _NAME_COLUMNS if column in self.cells] or ["n/a"]
        return [*own, *(name.rpartition("/")[2] for name in own if "/" in name)]

    def passes(self, wanted: EventFilter) -> bool:
        return all(
            _plain(self.cells.get(fold(key), "")) in map(_plain, own) for key, own in wanted.items()
        )


def _plain(name: str) -> str:
    return "".join(fold(name).split())


def read_events(recording: Recording, raw: mne.io.BaseRaw | None = None) -> list[Event]:
    """Those of events.tsv or, if it has none, the file's annotations. Marks of bad data are
    none."""
    events = []
    for row in sidecar_rows(recording, "events.tsv", "onset"):
        onset, duration = number(row["onset"]), number(row.get("duration", "0"))
        if onset is None or duration is None:
            raise InputError(
                f"{recording.sidecars('events.tsv')[-1]} has an event at {row['onset']!r}, lasting "
                f"{row.get('duration')!r}. Write both in seconds, with a decimal point."
            )
        events.append(Event(onset, duration, row))
    annotated = [
        Event(note["onset"] - raw.first_time, note["duration"], {"trial_type": note["description"]})
        for note in (raw.annotations if raw is not None else ())
        if raw is not None
    ]
    from_table, from_file = (
        [each for each in own if not any(name.lower().startswith(BAD_MARKS) for name in each.names)]
        for own in (events, annotated)
    )
    return from_table or from_file


def pulse_markers(
    events: Sequence[Event], pulses: Sequence[str], conditions: Sequence[EventFilter]
) -> list[Event]:
    """None if the pulses are to be found in the signal."""
    kinds = sorted({each.names[0] for each in events})
    if [*pulses] == ["artifact"] or ([*pulses] == ["auto"] and not events):
        return []
    if [*pulses] == ["auto"]:
        likely = [
            each
            for each in events
            if each.duration < _LONGEST_PULSE_SECONDS
            and (
                any(_LIKE_A_PULSE.search(_plain(name)) for name in each.names)
                or any(map(each.passes, conditions))
            )
        ]
        if likely or len(kinds) == 1:
            return likely or [*events]
        raise InputError(
            f"it has several kinds of event ({listing(kinds)}), and none is clearly the pulse. "
            "Name those that are under tms.pulses, or set that to artifact."
        )
    named = [each for each in events if {*map(_plain, each.names)} & {*map(_plain, pulses)}]
    if not named:
        present = f"only {listing(kinds)}" if kinds else "and no other event"
        raise InputError(
            f"it has no marker {listing(pulses)}, {present}. Correct tms.pulses, or set it to "
            "artifact to find the pulses in the signal."
        )
    return named


def trials_in(
    events: Sequence[Event], onsets: NDArray[np.float64], wanted: EventFilter
) -> NDArray[np.bool_]:
    """Those whose first pulse falls on or into such an event; all, if nothing is wanted."""
    if not wanted:
        return np.ones(len(onsets), bool)
    spans = [(each.onset, each.onset + each.duration) for each in events if each.passes(wanted)]
    start, stop = np.reshape(spans, (-1, 2)).T
    return np.any(
        (start - _SLACK_SECONDS <= onsets[:, None]) & (onsets[:, None] <= stop + _SLACK_SECONDS),
        axis=1,
    )
