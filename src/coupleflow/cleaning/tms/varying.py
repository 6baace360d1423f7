"""Take from single trials the part of the artifacts that varies between pulses.

A fit to each pulse also takes the brain's signal at that moment, and leaves it behind in the shape
of the artifact. That is both a phase at the train's rate and a gamma amplitude. So the fit serves
for the mean alone, and the trials' deviations pass a spatial filter that is the same at all times.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from coupleflow.cleaning.records import Decision
from coupleflow.cleaning.tms.records import Epochs
from coupleflow.settings.tms import TmsSettings

Array = NDArray[np.float64]

_EARLY_SECONDS = 0.02
# Times before the pulse at which the same steps are measured, as far as the trials reach.
_QUIET_SECONDS = np.arange(-1.0, -0.15, 0.04)
# An artifact's pattern varies so many times more after the cut than before the pulse.
_LEAST_RATIO = 3.0
# Its mean is at least this share of `artifact_uv`. What a pulse induces in the brain has no mean.
_LEAST_MEAN = 1 / 3
_RIDGE = 1e-4


def means_of(data: NDArray[np.float32], kind: NDArray[np.intp]) -> NDArray[np.float32]:
    """For each trial, the mean of its kind."""
    return np.array([data[kind == own].mean(axis=0) for own in range(kind.max() + 1)])[kind]


def _steps(epochs: Epochs, seconds: Array, settings: TmsSettings) -> Array:
    """(pulse, lag, channel): the change across a cut at each of the times (trial, pulse)."""
    trial, pulse = np.nonzero(np.isfinite(seconds))
    start, stop = (epochs.sample_at(seconds[trial, pulse] + ms / 1000) for ms in settings.cut_ms)
    after = stop[:, None] + 1 + np.arange(round(_EARLY_SECONDS * epochs.sampling_hz))
    return epochs.data[trial[:, None], :, after] - epochs.data[trial, :, start - 2][:, None]


def _covariance(steps: Array) -> Array:
    rows = steps.reshape(-1, steps.shape[2]).astype(np.float64)
    return rows.T @ rows / len(rows)


def without_varying(
    uncorrected: Epochs, fitted: Epochs, kind: NDArray[np.intp], settings: TmsSettings
) -> tuple[Epochs, list[Decision]]:
    """The patterns are generalised eigenvectors. They are uncorrelated with all others before the
    pulse, so what remains is the best linear estimate of the brain's signal without them."""
    deviations = replace(uncorrected, data=uncorrected.data - means_of(uncorrected.data, kind))
    times = _QUIET_SECONDS[uncorrected.time_s[0] + 0.11 < _QUIET_SECONDS]
    quiet, early = (
        _covariance(_steps(deviations, own, settings))
        for own in (np.tile(times, (len(kind), 1)), uncorrected.pulse_s)
    )
    ridge = _RIDGE * np.trace(quiet) / len(quiet) * np.eye(len(quiet))
    ratio, unmixing = (own[..., ::-1] for own in eigh(early, quiet + ridge))
    patterns = (quiet + ridge) @ unmixing
    peak_uv = 1e6 * np.abs(patterns).max(axis=0)
    steps = _steps(uncorrected, uncorrected.pulse_s, settings) @ unmixing * peak_uv
    of_pulse = np.repeat(kind, uncorrected.pulses)
    mean_uv = np.abs([steps[of_pulse == own].mean(axis=0) for own in set(kind)]).max(axis=(0, 1))
    chosen = np.flatnonzero((ratio > _LEAST_RATIO) & (mean_uv > _LEAST_MEAN * settings.artifact_uv))
    kept = np.eye(len(quiet)) - patterns[:, chosen] @ unmixing[:, chosen].T
    data = kept.astype(np.float32) @ deviations.data + means_of(fitted.data, kind)
    return replace(fitted, data=data), [
        Decision(
            "artifact",
            f"varying pattern {number}",
            "removed",
            "varying",
            f"{mean_uv[at]:.0f} µV in the mean, with {ratio[at]:.0f} times the variance after the "
            "cut as before the pulse",
        )
        for number, at in enumerate(chosen, 1)
    ]
