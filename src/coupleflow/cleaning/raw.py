"""Convert between MNE's Raw and the arrays that cleaning works on."""

import mne
import numpy as np
from numpy.typing import NDArray

from coupleflow.cleaning.clean import Signals
from coupleflow.cleaning.records import Cleaning, Sensors
from coupleflow.cleaning.segments import mask_of

_CHUNK_SAMPLES = 2**16


def sensors_of(raw: mne.io.BaseRaw, channels: list[str] | None = None) -> Sensors:
    channels = channels or raw.ch_names
    picks = [raw.ch_names.index(name) for name in channels]
    types = np.array(raw.get_channel_types(picks))
    positions = np.array([raw.info["chs"][pick]["loc"][:3] for pick in picks])
    if "eeg" not in types:
        positions = mne.transforms.apply_trans(raw.info["dev_head_t"], positions)
    return Sensors(np.array(channels), types, positions, raw.info["sfreq"], raw.info["lowpass"])


def signals_of(
    raw: mne.io.BaseRaw, channels: list[str], set_aside: dict[str, str], bad_marks: tuple[str, ...]
) -> Signals:
    """Annotations that begin with one of `bad_marks` mark bad data."""
    picks, sensors = [raw.ch_names.index(name) for name in channels], sensors_of(raw, channels)
    rank = len(picks)
    if "eeg" not in sensors.types:
        by_type = mne.compute_rank(raw, rank="info", verbose="error")
        rank = sum(by_type.get(kind, 0) for kind in ("meg", "mag", "grad"))
    return Signals(
        data=_samples(raw, picks),
        sensors=sensors,
        line_hz=raw.info["line_freq"],
        set_aside=set_aside,
        marked_channels=np.isin(channels, raw.info["bads"]),
        marked_samples=annotated_as_bad(raw, bad_marks),
        eog=_samples(raw, mne.pick_types(raw.info, eog=True)),
        ecg=_samples(raw, mne.pick_types(raw.info, ecg=True)),
        rank=rank,
    )


def _samples(raw: mne.io.BaseRaw, picks: list[int]) -> NDArray[np.float32]:
    """Copy channels to float32, less their offset, which would use up its precision."""
    data = np.empty((len(picks), raw.n_times), np.float32)
    if len(data):
        offset = np.nan_to_num(raw.get_data(picks, stop=1))
        for start in range(0, raw.n_times, _CHUNK_SAMPLES):
            stop = min(start + _CHUNK_SAMPLES, raw.n_times)
            data[:, start:stop] = raw.get_data(picks, start, stop) - offset
    return data


def annotated_as_bad(raw: mne.io.BaseRaw, marks: tuple[str, ...]) -> NDArray[np.bool_]:
    notes = raw.annotations
    is_bad = [text.lower().startswith(marks) for text in notes.description]
    onset = (notes.onset - raw.first_time)[np.array(is_bad, bool)]
    duration = notes.duration[np.array(is_bad, bool)]
    start = np.floor(onset * raw.info["sfreq"]).astype(np.int64)
    stop = np.maximum(np.ceil((onset + duration) * raw.info["sfreq"]).astype(np.int64), start + 1)
    return mask_of(np.column_stack([start, stop]), raw.n_times)


def clean_raw(
    data: NDArray[np.float32], cleaning: Cleaning, original: mne.Info, highpass_hz: float
) -> mne.io.RawArray:
    """Wrap clean data for saving. Its annotations are for viewing; `cleaning` holds the mask."""
    info = mne.pick_info(original, [original.ch_names.index(name) for name in cleaning.channel])
    with info._unlock():
        info["highpass"] = max(info["highpass"], highpass_hz)
    raw = mne.io.RawArray(data, info)
    start, stop = cleaning.bad_segment.T / cleaning.sampling_hz
    return raw.set_annotations(mne.Annotations(start, stop - start, "BAD_cleaning"))
