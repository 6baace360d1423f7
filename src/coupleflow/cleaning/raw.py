"""Convert between MNE's Raw and the arrays that cleaning works on."""

import mne
import numpy as np

from coupleflow.arrays import Singles
from coupleflow.cleaning.clean import Signals
from coupleflow.cleaning.gaps import lost_samples
from coupleflow.cleaning.privacy import anonymous
from coupleflow.cleaning.records import Cleaning, Sensors
from coupleflow.cleaning.segments import Marks
from coupleflow.projectors import projection_vectors
from coupleflow.timeline import joins_in, marked_samples

_CHUNK_SAMPLES = 2**16


def sensors_of(raw: mne.io.BaseRaw, channels: list[str] | None = None) -> Sensors:
    channels = channels or raw.ch_names
    picks = [raw.ch_names.index(name) for name in channels]
    types = np.array(raw.get_channel_types(picks))
    positions = np.array([raw.info["chs"][pick]["loc"][:3] for pick in picks])
    if "eeg" not in types:
        positions = mne.transforms.apply_trans(raw.info["dev_head_t"], positions)
    return Sensors(np.array(channels), types, positions, raw.info["sfreq"], raw.info["lowpass"])


def signals_of(raw: mne.io.BaseRaw, channels: list[str], set_aside: dict[str, str]) -> Signals:
    picks, sensors = [raw.ch_names.index(name) for name in channels], sensors_of(raw, channels)
    rank = len(picks)
    if "eeg" not in sensors.types:
        by_type = mne.compute_rank(raw, rank="info", verbose="error")
        rank = sum(by_type.get(kind, 0) for kind in ("meg", "mag", "grad"))
    data, marked = _samples(raw, picks), marked_samples(raw)
    lost = lost_samples(data, marked)
    data[:, lost] = 0
    joins = np.union1d(joins_in(raw), 1 + np.flatnonzero(np.diff(lost)))
    eog, ecg = (
        np.nan_to_num(_samples(raw, mne.pick_types(raw.info, **{kind: True})), posinf=0, neginf=0)
        for kind in ("eog", "ecg")
    )
    return Signals(
        data=data,
        sensors=sensors,
        line_hz=raw.info["line_freq"],
        set_aside=set_aside,
        marked_channels=np.isin(channels, raw.info["bads"]),
        marks=Marks(marked, lost, joins),
        eog=eog,
        ecg=ecg,
        rank=rank,
        projections=projection_vectors(raw.info["projs"], channels),
    )


def _samples(raw: mne.io.BaseRaw, picks: list[int]) -> Singles:
    """Copy channels to float32, less their offset, which would use up its precision."""
    data = np.empty((len(picks), raw.n_times), np.float32)
    if len(data):
        offset = np.nan_to_num(raw.get_data(picks, stop=1), posinf=0, neginf=0)
        for start in range(0, raw.n_times, _CHUNK_SAMPLES):
            stop = min(start + _CHUNK_SAMPLES, raw.n_times)
            data[:, start:stop] = raw.get_data(picks, start, stop) - offset
    return data


def clean_raw(
    data: Singles, cleaning: Cleaning, original: mne.io.BaseRaw, highpass_hz: float
) -> mne.io.RawArray:
    """Wrap clean data for saving. Its annotations are for viewing; `cleaning` holds the mask.

    CTF's reference channels follow as they were recorded, since a forward model needs them.
    """
    picks = [original.ch_names.index(name) for name in cleaning.channel]
    references = mne.pick_types(original.info, ref_meg=bool(original.info["comps"]), exclude=())
    if len(references):
        data = np.vstack([data, _samples(original, references)], dtype=np.float64)
    info = anonymous(mne.pick_info(original.info, [*picks, *references]))
    for projector in info["projs"]:
        projector["active"] = True
    with info._unlock():
        info["highpass"] = max(info["highpass"], highpass_hz)
    raw = mne.io.RawArray(data, info)
    start, stop = cleaning.bad_segment.T / cleaning.sampling_hz
    return raw.set_annotations(mne.Annotations(start, stop - start, "BAD_cleaning"))
