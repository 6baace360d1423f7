"""Lay simulated TMS on resting EEG, and see how much of the planted response cleaning returns."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from coupleflow.arrays import Floats
from coupleflow.cleaning.filters import band_passed, resampled
from coupleflow.cleaning.raw import sensors_of
from coupleflow.cohorts.bids import Recording
from coupleflow.cohorts.electrodes import layout_raw
from coupleflow.cohorts.reading import open_recording
from coupleflow.simulation import tms
from coupleflow.tms.epoching import Stimulation
from coupleflow.tms.records import Epochs
from coupleflow.tms.settings import TmsSettings

# Makes so many samples of the 19 channels of the 10-20 system.
Background = Callable[[int], Floats]

_FIRST_PULSE_S = 2


def looped(recording: Recording, sampling_hz: int) -> Background:
    """Return the recording as a background of any length.

    It runs forwards and backwards, so that there is no step where it repeats.
    """
    with open_recording(recording) as opened:
        recorded = sensors_of(opened.raw, opened.channels)
        cap = sensors_of(layout_raw("ten_twenty"))
        nearest = np.linalg.norm(cap.positions[:, None] - recorded.positions, axis=2).argmin(axis=1)
        data = opened.raw.get_data(opened.channels)[nearest]
    data = resample_poly(data, sampling_hz, round(recorded.sampling_hz), axis=1, padtype="line")
    return lambda samples: np.pad(data, ((0, 0), (0, samples)), "symmetric")[:, :samples]


def stimulated(
    background: Background,
    sampling_hz: float,
    protocols: Sequence[tuple[int, float]],
    seed: int = 0,
    has_slow_decay: bool = True,
    evoked_spread: float = 0.0,
    is_exponential: bool = True,
    response: Callable[[tms.Stimulator, list[Floats]], Floats | float] | None = None,
) -> tuple[Stimulation, Floats, Floats]:
    """Return the recording, its samples, and its first evoked response in the default passband.

    `response` gives all that is laid on the EEG, in place of that response and the artifacts.
    """
    rng = np.random.default_rng(seed)
    trials = tms.schedule(protocols, rng)
    data = background(round((trials[-1][-1] + 3) * sampling_hz))
    stimulator = tms.Stimulator(
        "ten_twenty", sampling_hz, data.shape[1], rng, evoked_spread, is_exponential
    )
    if response is None:
        data += stimulator.evoked(trials) + stimulator.artifacts(trials, has_slow_decay)
    else:
        data += response(stimulator, trials)
    cap = sensors_of(layout_raw("ten_twenty"))
    recording = Stimulation(
        lambda start, stop: data[:, start:stop].copy(),
        replace(cap, sampling_hz=sampling_hz, lowpass_hz=sampling_hz / 2),
        50,
        {},
        np.zeros(len(data), bool),
        np.zeros(data.shape[1], bool),
        np.concatenate(trials),
        "the events TMS",
    )
    first = trials[0] - trials[0][0] + _FIRST_PULSE_S
    alone = replace(stimulator, samples=round(6 * sampling_hz), evoked_spread=0).evoked([first])
    alone = resampled(alone - alone.mean(axis=0), Fraction(1000, round(sampling_hz)))
    return (
        recording,
        data,
        band_passed(alone, 1000, TmsSettings.model_validate({}).band_hz).astype(np.float64),
    )


def recovery(epochs: Epochs, planted: Floats, from_ms: float = 20) -> float:
    """Return Pearson's r between the mean of the epochs and the planted response.

    It spans all channels, from `from_ms` after each pulse up to the next pulse, or to 300 ms after
    the last.
    """
    since = 1000 * (epochs.time_s - epochs.pulse_s[0, :, None])
    is_early = np.any((since > -3) & (since < from_ms - 0.5), axis=0)
    shown = (since[0] > 0) & (since[-1] < 300) & ~is_early
    truth = planted[:, np.round(1000 * (_FIRST_PULSE_S + epochs.time_s[shown])).astype(int)]
    return float(np.corrcoef(epochs.data.mean(axis=0)[:, shown].ravel(), truth.ravel())[0, 1])
