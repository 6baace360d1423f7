"""The frequencies that every recording of a study holds."""

from dataclasses import dataclass
from typing import Any

Band = tuple[float, float]


@dataclass(frozen=True)
class Passband:
    # The lowest sampling rate, the highest high-pass and the lowest low-pass.
    sampling_hz: float
    highpass_hz: float
    lowpass_hz: float

    def holds(self, band: Band) -> bool:
        """Return whether the recordings hold a band.

        A high-pass may take its lower part, as it does for most of delta.
        """
        low, high = band
        is_under_the_top = high <= self.lowpass_hz and high < self.sampling_hz / 2
        return is_under_the_top and (low + high) / 2 > self.highpass_hz

    def among(self, bands: dict[str, Any]) -> dict[str, Band]:
        return {name: band for name, band in bands.items() if self.holds(band)}

    def __str__(self) -> str:
        return f"{self.highpass_hz:g} to {self.lowpass_hz:g} Hz, sampled at {self.sampling_hz:g} Hz"
