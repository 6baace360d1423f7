"""Let ICLabel (Pion-Tonachini et al. 2019) or MEGnet (Treacher et al. 2021) judge components."""

import warnings
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.cleaning.algorithms import TRAINED_BAND_HZ
from coupleflow.cleaning.records import Sensors
from coupleflow.errors import InputError

# Each network's classes in its own order, and the artifact that they stand for.
_CLASSES = {
    "iclabel": (None, "muscle", "eye", "heart", "line noise", "channel noise", None),
    "megnet": (None, "eye", "heart", "eye"),
}
# What they were trained on. More time than this is slow, and changes little.
_SAMPLING_HZ, _MOST_SECONDS = 250.0, 120
_MEGNET_SECONDS = 60
# Roughly where a helmet's origin lies in head coordinates. MEGnet's maps are centred on it.
_HELMET_ORIGIN = np.array([0.0, 0.01, 0.05])


def artifact_probabilities(
    labeller: str, sources: NDArray[np.floating], mixing: Floats, sensors: Sensors
) -> list[dict[str, float]]:
    """Return each component's probability of each kind of artifact.

    `sources` (n_components, n_samples) are broadband, and `mixing` is (n_channels, n_components).
    """
    seconds = sources.shape[1] / sensors.sampling_hz
    if labeller == "megnet" and (seconds < _MEGNET_SECONDS or "mag" not in sensors.types):
        raise InputError(
            f"MEGnet needs magnetometers or axial gradiometers, and {_MEGNET_SECONDS} s of clean "
            f"data, of which it has {seconds:.0f}. Set cleaning.meg_labeller to rules."
        )
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        raw = _as_raw(mixing @ sources[:, : round(_MOST_SECONDS * sensors.sampling_hz)], sensors)
        probabilities = _network(labeller)(raw, _as_ica(mixing, raw.info))
    kinds = np.array(_CLASSES[labeller])
    named = dict.fromkeys(kind for kind in kinds if kind)
    return [
        {kind: float(by_class[kinds == kind].sum()) for kind in named} for by_class in probabilities
    ]


def _network(labeller: str) -> Any:
    if labeller == "megnet":
        from mne_icalabel.megnet import megnet_label_components

        return megnet_label_components
    from mne_icalabel.iclabel import iclabel_label_components

    return lambda raw, ica: iclabel_label_components(raw, ica, inplace=False, backend="onnx")


def _as_raw(data: Floats, sensors: Sensors) -> mne.io.RawArray:
    info = mne.create_info(sensors.names.tolist(), sensors.sampling_hz, sensors.types.tolist())
    if "eeg" in sensors.types:
        places = dict(zip(info.ch_names, sensors.positions, strict=True))
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    else:
        for channel, position in zip(info["chs"], sensors.positions, strict=True):
            channel["loc"][:3] = position - _HELMET_ORIGIN
    return mne.io.RawArray(data, info).resample(_SAMPLING_HZ).filter(*TRAINED_BAND_HZ)


def _as_ica(mixing: Floats, info: mne.Info) -> mne.preprocessing.ICA:
    """Build the MNE object that the networks want, with exactly these topographies."""
    patterns, sizes, rotation = np.linalg.svd(mixing, full_matrices=False)
    ica = mne.preprocessing.ICA(len(sizes), method="infomax")
    ica.info = info
    ica.ch_names = info.ch_names
    ica.current_fit = "raw"
    ica.n_components_ = len(sizes)
    ica.pre_whitener_, ica.pca_mean_ = np.ones((len(mixing), 1)), np.zeros(len(mixing))
    ica.pca_components_, ica.pca_explained_variance_ = patterns.T, np.ones(len(sizes))
    ica.mixing_matrix_, ica.unmixing_matrix_ = sizes[:, None] * rotation, rotation.T / sizes
    ica._update_ica_names()
    return ica
