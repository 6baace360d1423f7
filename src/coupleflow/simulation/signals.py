"""Time courses of brain activity and of artifacts."""

import numpy as np
from scipy import fft

from coupleflow.arrays import Floats
from coupleflow.simulation.design import Network


class Signals:
    """Random time courses of one length. Continuous ones have unit variance, events unit peaks."""

    def __init__(self, seconds: float, sampling_hz: float, rng: np.random.Generator) -> None:
        self.rng = rng
        self.time = np.arange(round(seconds * sampling_hz)) / sampling_hz
        self._hz = fft.rfftfreq(len(self.time), 1 / sampling_hz)

    def background(self, count: int, exponent: float) -> Floats:
        """Draw noise whose power falls as 1/f to this exponent."""
        return self._shaped(count, np.maximum(self._hz, 1.0) ** (-exponent / 2))

    def network(self, network: Network, strength: float) -> Floats:
        """Draw the time course of each node.

        Nodes share their envelopes or, a quarter cycle apart, their phases; never both.
        """
        count = len(network.nodes_mm)
        drive = self._slow(count, 0.08 * network.hz)
        drift_hz = 0.08 * network.hz * self._slow(count + 1, 0.1 * network.hz)
        phase = 2 * np.pi * np.cumsum(network.hz + drift_hz, axis=1) * self.time[1]
        if network.measure == "amplitude":
            shared = self._slow(1, 0.08 * network.hz)
            drive = np.sqrt(strength) * shared + np.sqrt(1 - strength) * drive
            phase = phase[1:]
        else:
            # Jitter of this SD gives each pair a phase-locking value of `strength`.
            jitter = np.sqrt(-np.log(np.clip(strength, 1e-3, 1)))
            lags = np.pi / 2 * np.arange(count)[:, None]
            phase = phase[0] + lags + jitter * self._slow(count, 0.04 * network.hz)
        steepness = 2.5 if network.measure == "amplitude" else 0.5
        return _unit(np.cos(phase) / (1 + np.exp(-steepness * drive)))

    def blinks(self) -> Floats:
        return self._pulses(self._events(1.5, 6.0), 0.07)

    def heartbeat(self) -> Floats:
        interval = self.rng.uniform(0.75, 1.05)
        beats = self._events(0.94 * interval, 1.06 * interval)
        r_wave, s_wave = self._pulses(beats, 0.011), self._pulses(beats + 0.03, 0.011)
        return r_wave - 0.3 * s_wave + 0.2 * self._pulses(beats + 0.25, 0.04)

    def muscle(self) -> Floats:
        """Draw broadband bursts over a weak tone."""
        envelope = 0.15 + self._pulses(self._events(3.0, 9.0), 0.4)
        return envelope * self._shaped(1, self._hz**2 / (self._hz**2 + 30**2))[0]

    def line(self, hz: float) -> Floats:
        harmonics = [number for number in (1, 2, 3) if number * hz < self._hz[-1]]
        waves = [
            np.cos(2 * np.pi * (number * hz * self.time + self.rng.random())) / number**2
            for number in harmonics
        ]
        return np.sum(waves, axis=0)

    def _shaped(self, count: int, gain: Floats) -> Floats:
        white = self.rng.standard_normal((count, 2 * len(gain))).view(np.complex128)
        return _unit(fft.irfft(white * gain, len(self.time)))

    def _slow(self, count: int, hz: float) -> Floats:
        return self._shaped(count, np.exp(-0.5 * (self._hz / hz) ** 2) * (self._hz > 0))

    def _events(self, shortest: float, longest: float) -> Floats:
        times = np.cumsum(self.rng.uniform(shortest, longest, int(self.time[-1] / shortest) + 1))
        return times[times < self.time[-1]]

    def _pulses(self, times: Floats, width: float) -> Floats:
        course = np.zeros(len(self.time))
        for centre in times:
            near = slice(*np.searchsorted(self.time, [centre - 5 * width, centre + 5 * width]))
            course[near] += np.exp(-0.5 * ((self.time[near] - centre) / width) ** 2)
        return course


def _unit(rows: Floats) -> Floats:
    return rows / rows.std(axis=1, keepdims=True)
