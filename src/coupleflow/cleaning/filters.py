"""Zero-phase filters, and resampling."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from coupleflow.arrays import Floats, Singles
from coupleflow.cleaning.records import BUTTERWORTH_ORDER, Sensors
from coupleflow.cleaning.samples import Samples, by_channels
from coupleflow.cleaning.settings import CleaningSettings

# The mirrored ends are this many time constants of the slowest pole long.
_PADDING_DECAYS = 12
# The high band needs this much room under the end of the passband to be worth its own ICA.
_NARROWEST_HIGH_BAND = 1.2
_FADE_SECONDS = 0.1


def notch_and_highpass(
    data: Samples,
    sampling_hz: float,
    line_hz: float,
    settings: CleaningSettings,
    joins: NDArray[np.int64] | None = None,
) -> Samples:
    """Filter the stretches between `joins` one by one, as a step there would ring."""
    highpass = _butterworth(settings.highpass_hz, "highpass", sampling_hz)
    apply = _zero_phase(np.vstack([highpass, _notches(sampling_hz, line_hz, settings)]))
    if joins is None or not len(joins):
        return by_channels(apply, data)
    return by_channels(lambda rows: np.hstack([*map(apply, np.split(rows, joins, axis=1))]), data)


def notched(
    data: NDArray[np.floating], sampling_hz: float, line_hz: float, settings: CleaningSettings
) -> Singles:
    return _forward_and_back(_notches(sampling_hz, line_hz, settings), data)


def _notches(sampling_hz: float, line_hz: float, settings: CleaningSettings) -> Floats:
    half_width = settings.notch_width_hz / 2
    centres = line_hz * np.arange(1, settings.notch_harmonics + 2)
    below_nyquist = (hz for hz in centres if 0 < hz < sampling_hz / 2 - half_width)
    stopbands = [(hz - half_width, hz + half_width) for hz in below_nyquist]
    sections = [
        signal.butter(2, edges, "bandstop", fs=sampling_hz, output="sos") for edges in stopbands
    ]
    return np.reshape(sections, (-1, 6))


def band_passed(data: Any, sampling_hz: float, band: tuple[float, float]) -> Any:
    """Band-pass the rows. An edge at 0, or at the Nyquist frequency or above, is left open."""
    return _forward_and_back(_band_sections(band, sampling_hz), data)


def analytic_band(
    data: NDArray[np.floating], sampling_hz: float, band: tuple[float, float]
) -> NDArray[np.complex64]:
    """Return the band-passed signal, with its Hilbert transform as the imaginary part."""
    apply = _zero_phase(_band_sections(band, sampling_hz), is_analytic=True)
    return by_channels(apply, data, out=np.empty(data.shape, np.complex64))


def _band_sections(band: tuple[float, float], sampling_hz: float) -> Floats:
    low, high = band
    if high < sampling_hz / 2:
        edges, kind = (band, "bandpass") if low else (high, "lowpass")
        return _butterworth(edges, kind, sampling_hz)
    return _butterworth(low, "highpass", sampling_hz) if low else np.empty((0, 6))


def resampling_ratio(sampling_hz: float, wanted_hz: float) -> Fraction:
    """Return the new sampling rate over the old one, which is never above 1."""
    return min(Fraction(1), Fraction(wanted_hz / sampling_hz).limit_denominator(2000))


def resampled(data: NDArray[Any], ratio: Fraction) -> NDArray[Any]:
    return signal.resample_poly(data, ratio.numerator, ratio.denominator, -1, padtype="reflect")


def muted(data: Singles, bad_segments: NDArray[np.int64], sampling_hz: float) -> Singles:
    """Fade out inside each bad segment, so that no later filter spreads its artifact."""
    gain = np.ones(data.shape[1], np.float32)
    for start, stop in bad_segments:
        from_edge = np.minimum(np.arange(stop - start), np.arange(stop - start)[::-1])
        share = np.minimum(from_edge / (_FADE_SECONDS * sampling_hz), 1)
        gain[start:stop] = (1 + np.cos(np.pi * share)) / 2
    return data * gain


def split_bands(data: Samples, sensors: Sensors, split_hz: float) -> list[Samples]:
    """Return bands that sum to the data: low and high, or one if the passband ends too early.

    The last band takes the data's place.
    """
    if min(sensors.lowpass_hz, sensors.sampling_hz / 2) < _NARROWEST_HIGH_BAND * split_hz:
        return [data]
    lowpass = _butterworth(split_hz, "lowpass", sensors.sampling_hz)
    low = _forward_and_back(lowpass, data)
    return [low, by_channels(np.subtract, data, low, out=data)]


def _butterworth(hz: float | tuple[float, float], kind: str, sampling_hz: float) -> Floats:
    return signal.butter(BUTTERWORTH_ORDER, hz, kind, fs=sampling_hz, output="sos")


def _forward_and_back(sections: Floats, data: Any) -> Any:
    return by_channels(_zero_phase(sections), data)


def _zero_phase(sections: Floats, is_analytic: bool = False) -> Callable[[Any], Any]:
    """Apply the squared gain by FFT, which takes the same time for any number of notches."""
    if len(sections) == 0:
        return np.asarray
    slowest_pole = max(np.abs(np.roots(section[3:])).max() for section in sections)
    padding = int(_PADDING_DECAYS / -np.log(slowest_pole))
    gain = cache(partial(_squared_gain, sections))

    def apply(channels: NDArray[np.floating]) -> NDArray[Any]:
        samples = channels.shape[1]
        length = fft.next_fast_len(samples + 2 * padding, real=True)
        mirrored = np.pad(channels, ((0, 0), (padding, length - samples - padding)), "reflect")
        spectra = fft.rfft(mirrored.astype(np.float64))
        spectra *= gain(length)
        whole = fft.ifft(2 * spectra, length) if is_analytic else fft.irfft(spectra, length)
        return whole[:, padding : padding + samples]

    return apply


def _squared_gain(sections: Floats, length: int) -> Floats:
    return np.abs(signal.freqz_sos(sections, 2 * np.pi * fft.rfftfreq(length))[1]) ** 2
