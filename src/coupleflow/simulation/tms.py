"""TMS on top of any resting EEG: the stimulator's artifacts, and what it evokes and induces."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coupleflow.arrays import Floats
from coupleflow.cleaning.raw import sensors_of
from coupleflow.cohorts.electrodes import layout_raw
from coupleflow.simulation.eeg import Place, dipole_fields

MOTOR, FRONTAL, OCCIPITAL = (-40, -18, 58), (0, 40, 40), (0, -92, 18)
_COIL, _TEMPLE = np.array([-0.06, 0.02, 0.11]), np.array([-0.085, 0.03, 0.04])
# Each peak of the evoked response: its place, its dipole's axis, and its time, width and µV.
_PEAKS = (
    (MOTOR, 0, 0.030, 0.006, 10),
    (MOTOR, 1, 0.045, 0.007, -8),
    (MOTOR, 0, 0.062, 0.009, 8),
    ((-10, -10, 66), 0, 0.105, 0.018, -16),
    ((0, -20, 68), 0, 0.190, 0.030, 14),
)
_RESPONSE_SECONDS, _RECHARGE_SECONDS = 1.4, 0.42


@dataclass(frozen=True)
class Stimulator:
    """The effects of TMS, in volts of shape (n_channels, n_samples).

    Its methods take each trial as the times of its pulses.
    """

    layout: str
    sampling_hz: float
    samples: int
    rng: np.random.Generator
    # The SD of the log size of the evoked response, between pulses.
    evoked_spread: float = 0.0
    # Otherwise decays follow a power law (Freche et al. 2018), at each electrode's own pace.
    is_exponential: bool = True

    def field(self, place: Place, axis: int = 0) -> Floats:
        """Return the field of a patch of cortex, which a deeper dipole stands for.

        Its peak is 1 µV.
        """
        field = dipole_fields(self.layout, (place,), radius=0.05)[:, 0, axis]
        return 1e-6 * field / np.abs(field).max()

    def _near(self, centre: Floats, reach: float) -> Floats:
        """Return a Gaussian over the electrodes, which is 1 µV at the one nearest to `centre`."""
        distance = np.linalg.norm(sensors_of(layout_raw(self.layout)).positions - centre, axis=1)
        return 1e-6 * np.exp(-(distance**2 - distance.min() ** 2) / reach**2)

    @property
    def _time(self) -> Floats:
        return np.arange(round(_RESPONSE_SECONDS * self.sampling_hz)) / self.sampling_hz

    def _bump(self, centre: float, width: float) -> Floats:
        return np.exp(-0.5 * ((self._time - centre) / width) ** 2)

    def _placed_at(
        self, pattern: Floats, onsets: Sequence[float] | Floats, courses: Floats
    ) -> Floats:
        """Start a time course at each onset, and spread their sum over the channels."""
        course = np.zeros(self.samples + len(self._time))
        course_per_onset = np.broadcast_to(courses, (len(onsets), len(self._time)))
        for onset, response in zip(onsets, course_per_onset, strict=True):
            start = round(onset * self.sampling_hz)
            course[start : start + len(response)] += response
        return np.outer(pattern, course[: self.samples])

    def _gains(self, pulses: Floats, spread: float) -> Floats:
        return self.rng.lognormal(0, spread, (len(pulses), 1))

    def _power_laws(self, pattern: Floats, pulses: Floats, seconds: float) -> Floats:
        gains, fade = self._gains(pulses, 0.15), 1 - self._time / _RESPONSE_SECONDS
        paces = 2 * seconds * self.rng.lognormal(0, 0.3, len(pattern))
        courses = (gains * fade / (1 + self._time / pace) ** 2 for pace in paces)
        channels = zip(pattern[:, None], courses, strict=True)
        return np.vstack([self._placed_at(size, pulses, course) for size, course in channels])

    def evoked(self, trials: Sequence[Floats]) -> Floats:
        pulses = np.concatenate(trials)
        gain = self._gains(pulses, self.evoked_spread) if self.evoked_spread else 1
        parts = (
            self._placed_at(
                size * self.field(place, axis), pulses, gain * self._bump(latency, width)
            )
            for place, axis, latency, width, size in _PEAKS
        )
        return sum(parts, np.zeros(1))

    def artifacts(self, trials: Sequence[Floats], has_slow_decay: bool = True) -> Floats:
        pulses, time, rng = np.concatenate(trials), self._time, self.rng
        channels = len(self._near(_COIL, 1))

        def at_pulses(pattern: Floats, course: Floats, spread: float = 0.15) -> Floats:
            return self._placed_at(pattern, pulses, self._gains(pulses, spread) * course)

        ringing = np.exp(-time / 8e-4) * np.cos(2 * np.pi * 700 * time)
        total = at_pulses(
            rng.choice([-1, 1], channels) * rng.uniform(3e-3, 9e-3, channels), ringing, 0.02
        )
        for seconds, microvolts, reach in ((0.012, 700, 0.05), (0.07, 200 * has_slow_decay, 0.04)):
            pattern = microvolts * self._near(_COIL, reach) * rng.normal(0, 1, channels)
            if self.is_exponential:
                total += at_pulses(pattern, np.exp(-time / seconds))
            else:
                total += self._power_laws(pattern, pulses, seconds)
        total += at_pulses(
            400 * self._near(_TEMPLE, 0.04),
            self._bump(0.008, 0.0025) - 0.7 * self._bump(0.016, 0.004),
        )
        total += at_pulses(
            100 * self._near(_COIL, 0.08) * rng.normal(0, 1, channels),
            self._bump(_RECHARGE_SECONDS, 0.0012),
            0.02,
        )
        blinks = [trial[0] + rng.uniform(0, 0.5) for trial in trials if rng.random() < 0.3]
        return total + self._placed_at(
            150 * self._near(np.array([0.0, 0.12, 0.01]), 0.06), blinks, self._bump(0.3, 0.06)
        )

    def induced(
        self,
        trials: Sequence[Floats],
        place: Place,
        hz: float,
        span: tuple[float, float],
        microvolts: float,
    ) -> Floats:
        """Return a burst whose phase differs from trial to trial."""
        phase = 2 * np.pi * (hz * self._time + self.rng.random((len(trials), 1)))
        courses = self._bump(sum(span) / 2, (span[1] - span[0]) / 4) * np.cos(phase)
        return self._placed_at(
            microvolts * self.field(place), [trial[0] for trial in trials], courses
        )

    def coupled(
        self,
        onsets: Sequence[float],
        place: Place,
        hz: tuple[float, float],
        at: Sequence[float],
        depth: float,
        fast_uv: float = 4,
    ) -> Floats:
        """Return two rhythms that last 1.4 s.

        Around the times `at`, the slow one's phase sets the fast one's amplitude.
        """
        slow, fast = (
            2 * np.pi * (rhythm_hz * self._time + self.rng.random((len(onsets), 1)))
            for rhythm_hz in hz
        )
        strength = depth * np.max([self._bump(centre, 0.05) for centre in at], axis=0)
        fade = np.minimum(np.minimum(self._time, self._time[::-1]) / 0.1, 1)
        amplitude = fast_uv * (1 + strength * np.cos(slow))
        courses = fade * (10 * np.cos(slow) + amplitude * np.cos(fast))
        return self._placed_at(self.field(place), onsets, courses)


def schedule(
    protocols: Sequence[tuple[int, float]], rng: np.random.Generator, interval: float = 3.5
) -> list[Floats]:
    """Return the pulse times of one trial for each protocol: a number of pulses, and their rate.

    There are 2 s of rest before and after all.
    """
    trials, clock = [], 2.0
    for pulses, hz in protocols:
        trials.append(np.round(clock + np.arange(pulses) / hz, 3))
        clock = trials[-1][-1] + interval * rng.uniform(0.85, 1.15)
    return trials
