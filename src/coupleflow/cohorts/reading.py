"""Open a recording of any format, with what its sidecars say."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray
from scipy.stats import iqr

from coupleflow.cohorts import sidecars
from coupleflow.cohorts.bids import Recording
from coupleflow.cohorts.electrodes import measured_positions, place_electrodes
from coupleflow.cohorts.formats import read_raw
from coupleflow.cohorts.hcp import Coils, HcpRecording, read_hcp
from coupleflow.errors import InputError, reading
from coupleflow.settings import limits

_FEWEST_CHANNELS = 8
_SAMPLES_TO_JUDGE = 128
_REMEDY = "Restore the file and its sidecars, or list it under its cohort's exclude."
# The SD of a typical channel lies well inside these, in V and T.
_PLAUSIBLE = {"eeg": (1e-7, 2e-4, 1e6, "µV"), "mag": (1e-15, 1e-10, 1e15, "fT")}


@dataclass(frozen=True)
class OpenRecording:
    raw: mne.io.BaseRaw
    # Names of the EEG or MEG channels to analyse, those marked bad included.
    channels: list[str]
    # Channels that were meant to be analysed but cannot be, each with the reason.
    set_aside: dict[str, str]
    # What is odd about it, but no error.
    notes: list[str] = field(default_factory=list)
    coils: Coils | None = None


@dataclass(frozen=True)
class Header:
    path: Path
    channel_names: tuple[str, ...]
    samples: int
    sampling_hz: float
    highpass_hz: float
    lowpass_hz: float
    line_hz: float | None
    # The same for copies of a recording under any name; None if its middle is blank.
    fingerprint: str | None = None
    notes: tuple[str, ...] = ()
    # Another recording's header stands in for this one's.
    is_assumed: bool = False

    @property
    def channels(self) -> int:
        return len(self.channel_names)

    @property
    def seconds(self) -> float:
        return self.samples / self.sampling_hz


def recording_at(root: str, path: str, montage: str | None = None) -> Recording:
    kind = HcpRecording if path.endswith(".mat") else Recording
    return kind(Path(root), Path(path), montage)


def read_header(recording: Recording) -> Header:
    with open_recording(recording) as opened, reading("it", _REMEDY):
        raw, info = opened.raw, opened.raw.info
        start = raw.n_times // 2
        middle = raw.get_data(opened.channels, start, start + _SAMPLES_TO_JUDGE)
        is_hcp = isinstance(recording, HcpRecording)
        return Header(
            recording.path,
            tuple(opened.channels),
            int(raw.n_times),
            info["sfreq"],
            info["highpass"],
            info["lowpass"],
            info["line_freq"],
            _file_fingerprint(recording.path) if is_hcp else _fingerprint(middle),
            (
                *opened.notes,
                *_scale_notes(middle, np.array(raw.get_channel_types(opened.channels))),
            ),
        )


def assumed_header(recording: Recording, like: Header) -> Header:
    """A MATLAB file gives its header only with all its data, which is too slow for hundreds."""
    with reading(recording.path, _REMEDY), recording.path.open("rb") as file:
        if not file.read(6).startswith(b"MATLAB"):
            raise InputError(f"{recording.path} is no MATLAB file. {_REMEDY}")
    fingerprint = _file_fingerprint(recording.path)
    return replace(like, path=recording.path, fingerprint=fingerprint, notes=(), is_assumed=True)


def _fingerprint(samples: NDArray[np.float64]) -> str | None:
    if not np.any(np.ptp(samples, axis=1) > 0):
        return None
    # Sorted, so that the order of the channels does not matter.
    return hashlib.sha256(np.sort(samples.astype(np.float32), axis=0).tobytes()).hexdigest()[:24]


def _file_fingerprint(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(path.stat().st_size // 2)
        return hashlib.sha256(file.read(2**18)).hexdigest()[:24]


def _scale_notes(samples: NDArray[np.float64], types: NDArray[Any]) -> Iterator[str]:
    for kind, (least, most, factor, unit) in _PLAUSIBLE.items():
        if np.any(types == kind):
            # Robust, as a TMS pulse may lie among them.
            spread = np.median(np.nan_to_num(iqr(samples[types == kind], axis=1, scale="normal")))
            if spread and not least < spread < most:
                side = f"under {least * factor:g}" if spread < least else f"over {most * factor:g}"
                yield f"the amplitudes are implausible ({side} {unit}); only power depends on that"


@contextmanager
def open_recording(recording: Recording) -> Iterator[OpenRecording]:
    """Read the header; samples can be read inside the block. Errors there name the file."""
    try:
        with reading("it", _REMEDY), mne.use_log_level("error"):
            opened = _opened(recording)
        yield opened
    except InputError as error:
        raise InputError(f"{recording.path}: {error}") from error


def _opened(recording: Recording) -> OpenRecording:
    if isinstance(recording, HcpRecording):
        raw, coils, set_aside = read_hcp(recording.path)
        return OpenRecording(raw, _brain_channels(raw, "meg"), set_aside, coils=coils)
    listed = sidecars.sidecar_rows(recording, "channels.tsv", "name")
    raw = read_raw(recording, [row["name"] for row in listed])
    notes, set_aside = sidecars.apply_channels(raw, listed), {}
    sidecars.apply_events(raw, sidecars.sidecar_rows(recording, "events.tsv", "onset"))
    if line_hz := sidecars.declared_number(sidecars.metadata(recording), "PowerLineFrequency"):
        raw.info["line_freq"] = line_hz
    if recording.datatype == "eeg":
        measured = measured_positions(recording, raw.ch_names)
        set_aside = place_electrodes(raw, recording.montage, measured)
    elif raw.info["dev_head_t"] is None:
        raise InputError(
            "it does not say where the head was. Add the head position (for KIT: the markers, and "
            "the ELP and HSP headshape files), or list it under its cohort's exclude."
        )
    if raw.info.get("maxshield"):
        notes.append("active shielding was on, and MaxFilter has not been applied")
    return OpenRecording(raw, _brain_channels(raw, recording.datatype), set_aside, notes)


def _brain_channels(raw: mne.io.BaseRaw, datatype: str) -> list[str]:
    picks = mne.pick_types(raw.info, ref_meg=False, exclude=(), **{datatype: True})
    if not _FEWEST_CHANNELS <= len(picks) <= limits.CHANNELS:
        raise InputError(
            f"it has {len(picks)} {datatype.upper()} channels, and source analysis takes "
            f"{_FEWEST_CHANNELS} to {limits.CHANNELS}. Check the type column of its channels.tsv."
        )
    return [raw.ch_names[pick] for pick in picks]
