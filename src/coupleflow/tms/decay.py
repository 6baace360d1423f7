"""Remove what follows each pulse at once: the electrodes' discharge, and the twitch of a muscle.

ICA alone is not enough for them. They overlap in time and sit on a few electrodes, so it takes the
largest and leaves the rest mixed into components of the brain.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space

from coupleflow.arrays import Floats, Mask, Singles
from coupleflow.cleaning.records import Decision
from coupleflow.tms.pulses import interpolate_pulses
from coupleflow.tms.records import Epochs
from coupleflow.tms.settings import TmsSettings

_TIME_CONSTANTS = np.geomspace(0.004, 0.3, 200)
# Two that are nearer to each other than this factor would only fit the evoked response.
_LEAST_RATIO = 2.5
_FITTED_SECONDS, _TWITCH_SECONDS = 0.6, 0.018
_MOST_TWITCHES, _MOST_PROTOCOLS, _ROUNDS, _PASSES = 3, 8, 8, 3
# Of the samples that a covariance is taken from.
_STRIDE = 5


@dataclass(frozen=True)
class _Timing:
    """The timing of one trial's pulses. The masks are over its samples."""

    # (pulse, time): since the end of each cut.
    since: Floats
    is_cut: Mask
    is_twitch: Mask
    is_fitted: Mask

    @classmethod
    def of(cls, epochs: Epochs, trial: int, settings: TmsSettings) -> "_Timing":
        # One sample more, as the cut was rounded outwards before resampling.
        start, stop = np.divide(settings.cut_ms, 1000) + np.array([-1, 1]) / epochs.sampling_hz
        since = epochs.time_s - epochs.pulse_s[trial, : epochs.pulses[trial], None] - stop
        is_cut = np.any((since > start - stop) & (since < 0), axis=0)
        is_twitch = np.any((since >= 0) & (since < _TWITCH_SECONDS), axis=0) & ~is_cut
        return cls(
            since, is_cut, is_twitch, ~is_cut & (since[0] >= 0) & (since[-1] < _FITTED_SECONDS)
        )

    def decays(self, constants: Floats) -> Floats:
        """Return (n_pulses, n_constants, n_times) decays, each 1 at the end of its cut."""
        since = self.since[:, None]
        return np.exp(-np.maximum(since, 0) / constants[:, None]) * (since >= 0)


def _whitener(stretches: Iterable[NDArray[np.floating]]) -> NDArray[np.floating]:
    covariance = np.cov(np.hstack(list(stretches)))
    covariance += 0.01 * np.mean(np.diag(covariance)) * np.eye(len(covariance))
    return np.linalg.inv(np.linalg.cholesky(covariance))


@dataclass(frozen=True)
class _Typical:
    """The fitted samples of each protocol's median trial, end to end."""

    response: Floats
    # (time constant, sample)
    courses: Floats
    weight: Floats
    # Samples since the last cut ended, and −1 after the twitch.
    twitch_lag: NDArray[np.intp]
    # Makes the channels independent before the pulse, which turns the brain's patterns down.
    whitener: NDArray[np.floating]

    @classmethod
    def of(cls, epochs: Epochs, settings: TmsSettings) -> "_Typical":
        # Markers of one protocol differ by a sample or so, and must not be smeared by averaging.
        samples = np.round(np.nan_to_num(epochs.pulse_s) * epochs.sampling_hz)
        _, first, protocol, counts = np.unique(samples, True, True, True, axis=0)
        parts = []
        for number in np.argsort(-counts, kind="stable")[:_MOST_PROTOCOLS]:
            timing = _Timing.of(epochs, first[number], settings)
            seen = timing.is_fitted
            lag = (
                np.min(timing.since, axis=0, where=timing.since >= 0, initial=1)
                * epochs.sampling_hz
            )
            # The median, as blinks often follow a pulse too.
            typical = np.median(epochs.data[..., seen][protocol == number], axis=0)
            weight = np.full(seen.sum(), np.sqrt(counts[number] / len(samples)))
            twitch_lag = np.where(timing.is_twitch, np.round(lag), -1).astype(np.intp)[seen]
            shapes = timing.decays(_TIME_CONSTANTS).sum(axis=0)[:, seen]
            parts.append((typical, shapes, weight, twitch_lag))
        response, courses, weight, lags = (
            np.hstack(by_protocol) for by_protocol in zip(*parts, strict=True)
        )
        quiet, step = epochs.data[:50, :, epochs.time_s < -0.1], round(0.01 * epochs.sampling_hz)
        return cls(
            response, courses, weight, lags, _whitener(quiet[..., step:] - quiet[..., :-step])
        )

    def decays(self, count: int, twitches: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Return the best time constants' indices, and their (n_constants, n_channels) patterns.

        Within the twitch's patterns, only the time after the twitch counts.
        """
        within, late = twitches.T @ twitches @ self.response, self.weight * (self.twitch_lag < 0)
        courses, response = self.courses * self.weight, (self.response - within) * self.weight
        sets = np.array([*combinations(range(len(courses)), count)])
        sets = sets[np.all(np.diff(np.log(_TIME_CONSTANTS[sets])) >= np.log(_LEAST_RATIO), axis=1)]
        overlap, products = courses @ courses.T, courses @ response.T
        patterns = np.linalg.solve(overlap[sets[:, :, None], sets[:, None]], products[sets])
        apart = null_space(twitches @ self.whitener.T).T @ self.whitener
        best = np.sum(patterns @ (apart.T @ apart) * products[sets], axis=(1, 2)).argmax()
        rest = np.linalg.lstsq((self.courses[sets[best]] * late).T, (within * late).T)[0]
        return sets[best], patterns[best] + rest

    def early(self, values: Floats) -> Floats:
        """Return the (n_channels, n_lags) mean over all pulses, while a twitch may last."""
        weights = self.weight**2 * (self.twitch_lag == np.unique(self.twitch_lag)[1:, None])
        return values @ (weights / weights.sum(axis=1, keepdims=True)).T


def _needed_decays(
    typical: _Typical, twitches: Floats, least: float
) -> tuple[NDArray[np.intp], Floats]:
    """Fit up to two decays, and return their time constants' indices and their patterns.

    Each takes some of the evoked response too, so one that changes little is left out.
    """
    chosen, patterns = np.empty(0, np.intp), twitches[:0]
    for more, more_patterns in (typical.decays(count, twitches) for count in (1, 2)):
        change = more_patterns.T @ typical.courses[more] - patterns.T @ typical.courses[chosen]
        change -= twitches.T @ twitches @ change * (typical.twitch_lag >= 0)
        if np.abs(change).max() > least:
            chosen, patterns = more, more_patterns
    return chosen, patterns


def _fit(epochs: Epochs, settings: TmsSettings) -> tuple[Floats, Floats, Floats]:
    """Return the decays' time constants and patterns, and the twitch's orthonormal patterns."""
    typical, least = _Typical.of(epochs, settings), 1e-6 * settings.artifact_uv
    left = np.zeros((len(typical.response), 1))
    for count in range(_MOST_TWITCHES + 1):
        # The twitch is what the decays leave, and they are fitted around it.
        for _ in range(_ROUNDS if count else 1):
            twitches = np.linalg.svd(left)[0][:, :count].T
            chosen, patterns = _needed_decays(typical, twitches, least)
            left = typical.early(typical.response - patterns.T @ typical.courses[chosen])
        if np.abs(left - twitches.T @ twitches @ left).max(initial=0) < least:
            break
    return _TIME_CONSTANTS[chosen], patterns, twitches


def _sizes(
    trial: Singles, timing: _Timing, constants: Floats, patterns: Floats, twitches: Floats
) -> Floats:
    """Fit the decays' sizes (n_pulses, n_constants) by least squares outside the twitch."""
    courses = timing.decays(constants).reshape(-1, trial.shape[1])
    maps = np.tile(patterns, (len(timing.since), 1))
    seen, early, along = courses * timing.is_fitted, courses * timing.is_twitch, maps @ twitches.T
    overlap = (maps @ maps.T) * (seen @ seen.T) - (along @ along.T) * (early @ early.T)
    products = np.vecdot(maps @ trial, seen) - np.vecdot(along @ twitches @ trial, early)
    return np.linalg.lstsq(overlap, products)[0].reshape(len(timing.since), -1)


def _subtracted(
    epochs: Epochs,
    timings: list[_Timing],
    constants: Floats,
    patterns: Floats,
    twitches: Floats,
    whitener: NDArray[np.floating],
) -> Singles:
    """Return the trials without decays and twitches, both measured in the whitened channels."""
    whitened = patterns @ whitener.T, np.linalg.qr(whitener @ twitches.T).Q.T
    unmixing = np.linalg.pinv(whitener @ twitches.T) @ whitener
    sizes = [
        _sizes(whitener @ trial, timing, constants, *whitened)
        for trial, timing in zip(epochs.data, timings, strict=True)
    ]
    # These say how the pulses differ. Their typical size is known better from the fit.
    excess, data = np.median(np.vstack(sizes), axis=0) - 1, np.empty_like(epochs.data)
    for cleaned, trial, timing, size in zip(data, epochs.data, timings, sizes, strict=True):
        residual = trial - patterns.T @ np.einsum(
            "pc,pct->ct", size - excess, timing.decays(constants)
        )
        bridged = unmixing @ residual
        interpolate_pulses(bridged, timing.is_cut | timing.is_twitch)
        residual += twitches.T @ (bridged - unmixing @ residual)
        interpolate_pulses(residual, timing.is_cut)
        cleaned[:] = residual
    return data


def without_decay(epochs: Epochs, settings: TmsSettings) -> tuple[Epochs, list[Decision]]:
    """Subtract the decays, and widen the cut within the twitch's patterns.

    Only a decay's size is fitted to each pulse, which takes little of the brain's signal.
    """
    constants, patterns, twitches = _fit(epochs, settings)
    if not (len(constants) or len(twitches)):
        return epochs, []
    timings = [_Timing.of(epochs, trial, settings) for trial in range(len(epochs.data))]
    # A blink taken for an artifact would leave a sharp edge that ICA cannot remove, and that passes
    # for phase-amplitude coupling. So each pass turns down what was large after the one before.
    whitener: NDArray[np.floating] = np.eye(epochs.data.shape[1])
    for _ in range(_PASSES):
        data = _subtracted(epochs, timings, constants, patterns, twitches, whitener)
        whitener = _whitener(
            trial[:, timing.is_fitted][:, ::_STRIDE]
            for trial, timing in zip(data, timings, strict=True)
        )
    decisions = []
    for constant, pattern in zip(constants, patterns, strict=True):
        item, size = f"{1000 * constant:.0f} ms", f"up to {1e6 * np.abs(pattern).max():.0f} µV"
        decisions.append(Decision("artifact", item, "removed", "decay", f"{size} after the cut"))
    span = f"for {1000 * _TWITCH_SECONDS:g} ms after the cut"
    for number in range(1, len(twitches) + 1):
        decisions.append(Decision("artifact", f"pattern {number}", "removed", "twitch", span))
    return replace(epochs, data=data), decisions
