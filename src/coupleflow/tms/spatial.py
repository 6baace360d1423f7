"""Apply the spatial filters of `tms.spatial_filters`, in their order."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Singles
from coupleflow.cleaning.filters import band_passed
from coupleflow.cleaning.records import Decision
from coupleflow.cleaning.reference import sphere_gain
from coupleflow.tms.records import Epochs
from coupleflow.tms.settings import TmsSettings
from coupleflow.tms.source_informed import MUSCLE_HZ, sound, ssp_sir
from coupleflow.tms.varying import without_varying

# From the first pulse on for SOUND, and after each pulse for the muscle.
_RESPONSE_SECONDS, _MUSCLE_SECONDS = 0.3, 0.05
# Protocols whose trains differ by more than this in length are averaged apart.
_JITTER_SECONDS = 0.005


def kinds_of(epochs: Epochs, condition: NDArray[np.intp]) -> NDArray[np.intp]:
    """Give one number to the trials that share a mean: those of one protocol and condition."""
    lengths, place = np.unique(np.nanmax(epochs.pulse_s, axis=1), return_inverse=True)
    length = np.cumsum(np.diff(lengths, prepend=0) > _JITTER_SECONDS)[place]
    rows = np.column_stack([epochs.pulses, length, condition])
    return np.unique(rows, axis=0, return_inverse=True)[1]


def spatially_filtered(
    epochs: Epochs,
    uncorrected: Epochs,
    kind: NDArray[np.intp],
    positions: Floats,
    settings: TmsSettings,
) -> tuple[Epochs, list[Decision]]:
    """Return the filtered trials, and a decision for each filter.

    `uncorrected` still has its decays. Rows beyond the positions are the ears.
    """
    decisions, count = list[Decision](), len(positions)
    if "varying" in settings.filters:
        epochs, decisions = without_varying(uncorrected, epochs, kind, settings)
    for name in (name for name in settings.filters if name != "varying"):
        operator, gain = np.eye(epochs.data.shape[1], dtype=np.float32), sphere_gain(positions)
        scalp = epochs.data[:, :count]
        if name == "sound":
            scalp = scalp - scalp[..., epochs.time_s < 0].mean(axis=2, keepdims=True)
            operator[:count, :count] = sound(_after_pulses(epochs, scalp, _RESPONSE_SECONDS), gain)
            evidence = "each channel is weighted by its noise"
        else:
            band = min(MUSCLE_HZ, 0.4 * epochs.sampling_hz), epochs.sampling_hz
            scalp = np.array([band_passed(trial, epochs.sampling_hz, band) for trial in scalp])
            muscle = _after_pulses(epochs, scalp, _MUSCLE_SECONDS)
            quiet = np.cov(np.hstack([*scalp[..., epochs.time_s < -_MUSCLE_SECONDS]]))
            operator[:count, :count], patterns = ssp_sir(muscle, quiet, gain)
            evidence = f"{patterns} patterns above {band[0]:g} Hz"
        epochs = replace(epochs, data=operator @ epochs.data)
        decisions.append(Decision("artifact", "all channels", "removed", name, evidence))
    return epochs, decisions


def _after_pulses(epochs: Epochs, data: Singles, seconds: float) -> Floats:
    """Return the channels' mean products, over so many seconds after each pulse."""
    since = epochs.time_s - epochs.pulse_s[..., None]
    samples = data.mT[np.any((since >= 0) & (since < seconds), axis=1)].astype(np.float64)
    return samples.T @ samples / len(samples)
