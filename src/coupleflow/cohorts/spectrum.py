"""Which frequencies a recording's samples hold, whatever its header says."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.cohorts.declared_filters import Band
from coupleflow.timeline import marked_samples, runs

_WINDOW_SECONDS, _SHORTEST_SECONDS = 2.0, 0.5
# Every start of the workflow reads this much of each recording.
_MOST_VALUES, _WINDOWS, _MOST_CHANNELS = 2e6, (4, 12), 20
# Wider than a notch, the line's peak or the alpha rhythm.
_SMOOTHING_HZ = 7.0
_ABOVE_ALPHA_HZ = 14.0
# Brain signals fall no faster than this power of the frequency.
_STEEPEST_EXPONENT = 3
_EMPTY_DB = 20.0


@dataclass(frozen=True)
class Spectrum:
    """The median over channels and windows. Without any window it is empty."""

    hz: NDArray[np.floating]
    db: Floats

    def filled_band(self) -> Band:
        """Return the band that holds a signal.

        Beyond its ends lies under a hundredth of the power that brain signals would have.
        """
        if not len(self.hz):
            return Band()
        half = int(_SMOOTHING_HZ / self.hz[0] / 2)
        around = np.lib.stride_tricks.sliding_window_view(
            np.pad(self.db, half, "edge"), 2 * half + 1
        )
        smooth = np.median(around, axis=1)
        is_high = self.hz >= _ABOVE_ALPHA_HZ
        # A notch is no end, as the power returns above it.
        envelope = np.maximum.accumulate(smooth[::-1])[::-1]
        level = (envelope + 10 * _STEEPEST_EXPONENT * np.log10(self.hz))[is_high]
        above = self.hz[is_high][np.maximum.accumulate(level) - level > _EMPTY_DB]
        is_empty = np.maximum.accumulate(self.db) < self._db_between(14, 28) - _EMPTY_DB
        return Band(float(self.hz[is_empty].max(initial=0)), float(above.min(initial=np.inf)))

    def contradicts_highpass(self, hz: float) -> bool:
        """Return whether the spectrum rules out a high-pass at `hz`.

        Even the gentlest one leaves no more power under its cutoff than above.
        """
        return self._db_between(hz / 8, hz / 3) > self._db_between(hz, 2 * hz) + 3

    def _db_between(self, low: float, high: float) -> float:
        within = self.db[(self.hz >= low) & (self.hz <= high)]
        return float(np.median(within)) if len(within) else np.nan


def excerpts(raw: mne.io.BaseRaw, channels: list[str]) -> Floats:
    """Return windows of shape (n_windows, n_channels, n_samples).

    They come from all over the unmarked data, and cover all of it in a short recording.
    """
    good, hz = runs(~marked_samples(raw)), raw.info["sfreq"]
    length = min(round(_WINDOW_SECONDS * hz), int(np.diff(good).max(initial=1)))
    starts = [first for start, stop in good for first in range(start, stop - length + 1, length)]
    picks = [*map(raw.ch_names.index, _thinned(channels, _MOST_CHANNELS))]
    if raw.n_times * len(raw.ch_names) <= _MOST_VALUES:
        whole = raw.get_data(picks)
        windows = [whole[:, first : first + length] for first in starts]
    else:
        count = np.clip(_MOST_VALUES // (length * len(raw.ch_names)), *_WINDOWS)
        windows = [
            raw.get_data(picks, first, first + length) for first in _thinned(starts, int(count))
        ]
    return np.reshape(windows, (len(windows), len(picks), length))


def _thinned(items: Any, most: int) -> Any:
    return items[:: max(1, -(-len(items) // most))]


def spectrum_of(windows: Floats, sampling_hz: float) -> Spectrum:
    length = windows.shape[2]
    rows = _thinned(windows, _WINDOWS[1]).reshape(-1, length)
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = rows[np.ptp(rows, axis=1) > 0]
    if not len(rows) or length < _SHORTEST_SECONDS * sampling_hz:
        return Spectrum(np.empty(0), np.empty(0))
    tapered = (rows - rows.mean(axis=1, keepdims=True)) * np.hanning(length)
    power = np.median(np.abs(np.fft.rfft(tapered)) ** 2, axis=0)[1:]
    hz = np.fft.rfftfreq(length, 1 / sampling_hz)[1:]
    return Spectrum(hz, 10 * np.log10(power + np.finfo(float).tiny))
