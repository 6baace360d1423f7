"""Take from single trials the part of the artifacts that varies between pulses.

A fit to each pulse also takes the brain's signal at that moment, and leaves it behind in the shape
of the artifact. That is both a phase at the train's rate and a gamma amplitude. So near a pulse the
fit serves for the mean and for slow waves alone, and the rest passes a spatial filter. Farther away
the filter is not used, as it would also take real rhythms from under the coil.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct, idct
from scipy.linalg import eigh

from coupleflow.arrays import Floats, Mask, Singles
from coupleflow.cleaning.records import Decision
from coupleflow.tms.records import Epochs
from coupleflow.tms.settings import TmsSettings

_EARLY_SECONDS = 0.02
# Long enough to tell decays of different speeds apart.
_MEAN_SECONDS = 0.08
# Times before the pulse at which the same steps are measured, as far as the trials reach.
_QUIET_SECONDS = np.arange(-1.0, -0.15, 0.04)
# An artifact's pattern varies so many times more after the cut than before the pulse.
_LEAST_RATIO = 2.0
# Its mean is at least this share of `artifact_uv`, and so many SDs of its single trials.
_LEAST_MEAN, _LEAST_SDS = 0.5, 1.5
_RIDGE = 1e-4
# Half of this frequency is filtered. Slower rhythms have too little effect on gamma to need it.
_FAST_HZ = 8.0
# From the start and from the end of the cut.
_NEAR_SECONDS, _FADE_SECONDS = (0.0, 0.02), 0.025


def means_of(data: Singles, kind: NDArray[np.intp]) -> Singles:
    """Return for each trial the mean of its kind."""
    return np.array([data[kind == number].mean(axis=0) for number in range(kind.max() + 1)])[kind]


def _steps(
    epochs: Epochs, seconds: Floats, settings: TmsSettings, length: float = _EARLY_SECONDS
) -> NDArray[np.floating]:
    """Return the change across a cut at each time, as (n_pulses, n_lags, n_channels).

    `seconds` is (n_trials, n_pulses), padded with NaN.
    """
    trial, pulse = np.nonzero(np.isfinite(seconds))
    start, stop = (epochs.sample_at(seconds[trial, pulse] + ms / 1000) for ms in settings.cut_ms)
    after = stop[:, None] + 1 + np.arange(round(length * epochs.sampling_hz))
    return epochs.data[trial[:, None], :, after] - epochs.data[trial, :, start - 2][:, None]


def _covariance(steps: NDArray[np.floating]) -> Floats:
    rows = steps.reshape(-1, steps.shape[2]).astype(np.float64)
    return rows.T @ rows / len(rows)


def _with_ridge(covariance: Floats) -> Floats:
    """Regularise a covariance that the reference and ICA have left singular."""
    return covariance + (_RIDGE * covariance.diagonal().mean() or 1) * np.eye(len(covariance))


def _covariances(deviations: Epochs, settings: TmsSettings) -> tuple[Floats, Floats]:
    """Return the covariance of the steps at rest, and that of the steps across the pulses."""
    times = _QUIET_SECONDS[deviations.time_s[0] + 0.11 < _QUIET_SECONDS]
    quiet, early = (
        _covariance(_steps(deviations, seconds, settings))
        for seconds in (np.tile(times, (len(deviations.data), 1)), deviations.pulse_s)
    )
    return _with_ridge(quiet), early


def _mean_responses(epochs: Epochs, kind: NDArray[np.intp], settings: TmsSettings) -> Floats:
    """Return each kind's mean after its first and its last pulse, as (n_channels, n_samples)."""
    parts = []
    for trials in map(epochs.trials, kind == np.unique(kind)[:, None]):
        ends = np.column_stack([trials.pulse_s[:, 0], np.nanmax(trials.pulse_s, axis=1)])
        parts += [
            _steps(trials, seconds[:, None], settings, _MEAN_SECONDS).mean(axis=0)
            for seconds in ends.T
        ]
    return np.vstack(parts).T.astype(np.float64)


def _artifact_patterns(quiet: Floats, early: Floats, means: Floats) -> Floats:
    """Return (n_channels, n_patterns) patterns, each as large as it gets in the mean.

    A rhythm that the pulse induces varies too, but has no mean. So of the directions that vary more
    than at rest, only those count whose mean exceeds their spread.
    """
    ratio, filters = eigh(early, quiet)
    filters = filters[:, ratio > _LEAST_RATIO] / np.sqrt(ratio[ratio > _LEAST_RATIO])
    filters = filters @ np.linalg.svd(filters.T @ means, full_matrices=False)[0]
    peak = np.abs(filters.T @ means).max(axis=1)
    return (early @ filters * peak)[:, peak > _LEAST_SDS]


def _fast_part(epochs: Epochs) -> Singles:
    """High-pass the trials by a gain that rises smoothly with frequency, and so does not ring."""
    hz = np.arange(len(epochs.time_s)) * epochs.sampling_hz / 2 / len(epochs.time_s)
    return idct(dct(epochs.data) * (1 - np.exp2(-((hz / _FAST_HZ) ** 2))).astype(np.float32))


def _nearness(epochs: Epochs, settings: TmsSettings) -> Singles:
    """Return (n_trials, 1, n_samples) weights that are 1 around each pulse, and fade to 0."""
    since = epochs.time_s - epochs.pulse_s[..., None]
    start, stop = np.divide(settings.cut_ms, 1000) + _NEAR_SECONDS
    outside = np.nanmin(np.maximum(start - since, since - stop), axis=1, keepdims=True)
    return (np.cos(np.pi / 2 * np.clip(outside / _FADE_SECONDS, 0, 1)) ** 2).astype(np.float32)


def _without_patterns(data: Singles, is_quiet: Mask, patterns: Floats) -> Singles:
    """Return the best linear estimate of the brain's signal, by its covariance when quiet."""
    weighted = np.linalg.inv(_with_ridge(_covariance(data.mT[is_quiet][None]))) @ patterns
    artifact = patterns @ np.linalg.inv(weighted.T @ patterns) @ weighted.T
    return data - artifact.astype(np.float32) @ data


def without_varying(
    uncorrected: Epochs, fitted: Epochs, kind: NDArray[np.intp], settings: TmsSettings
) -> tuple[Epochs, list[Decision]]:
    raw, deviations = (
        replace(epochs, data=epochs.data - means_of(epochs.data, kind))
        for epochs in (uncorrected, fitted)
    )
    means = _mean_responses(uncorrected, kind, settings)
    patterns = _artifact_patterns(*_covariances(raw, settings), means)
    mean_uv = 1e6 * np.abs(patterns).max(axis=0)
    chosen, nearness = mean_uv > _LEAST_MEAN * settings.artifact_uv, _nearness(raw, settings)
    fast = _without_patterns(_fast_part(raw), nearness[:, 0] < 1e-6, patterns[:, chosen])
    data = fitted.data + nearness * (fast - _fast_part(deviations))
    evidence = "{:.0f} µV in the mean, and its size varies between pulses"
    return replace(fitted, data=data), [
        Decision("artifact", f"varying pattern {number}", "removed", "varying", evidence.format(uv))
        for number, uv in enumerate(mean_uv[chosen], 1)
    ]
