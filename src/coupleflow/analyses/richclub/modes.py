"""The information between all nodes of one recording, in each mode, and its significance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from coupleflow.analyses.richclub.records import Mode
from coupleflow.analyses.richclub.shifts import Shifts, equal_bins
from coupleflow.analyses.richclub.surrogates import surrogate_shifts, tail_p
from coupleflow.cleaning.filters import analytic_band, muted, resampled
from coupleflow.cleaning.records import Cleaning
from coupleflow.cleaning.segments import mask_of
from coupleflow.errors import InputError
from coupleflow.settings.richclub import FEWEST_SECONDS, Bands, RichClubSettings


@dataclass(frozen=True)
class NodeSignals:
    data: NDArray[np.float32]
    sampling_hz: float
    # The samples outside the bad segments. They are joined after filtering.
    good: NDArray[np.intp]
    bands: Bands
    settings: RichClubSettings

    @classmethod
    def of(
        cls,
        data: NDArray[np.float32],
        cleaning: Cleaning,
        weights: NDArray[np.float64],
        bands: Bands,
        settings: RichClubSettings,
    ) -> "NodeSignals":
        factor = max(1, int(cleaning.sampling_hz / (3 * max(high for _, high in bands.values()))))
        data = resampled(
            muted(data, cleaning.bad_segment, cleaning.sampling_hz), Fraction(1, factor)
        )
        good = np.flatnonzero(~mask_of(cleaning.bad_segment, cleaning.samples)[::factor])
        own = cls(
            weights.astype(np.float32) @ data, cleaning.sampling_hz / factor, good, bands, settings
        )
        if cleaning.clean_seconds < FEWEST_SECONDS or len(good) < own.shifts.steps:
            raise InputError(
                f"its {cleaning.clean_seconds:.0f} clean seconds are too few for the "
                f"{settings.surrogates} surrogates of richclub, which need {FEWEST_SECONDS} s and "
                "a sample each. Lower richclub.surrogates, or list it under its cohort's exclude."
            )
        return own

    @cached_property
    def shifts(self) -> Shifts:
        return surrogate_shifts(len(self.good) / self.sampling_hz, self.settings.surrogates)

    def _samples(self, band: str) -> NDArray[np.intp]:
        """About two per cycle of the band's upper edge, and equally many in each step."""
        wanted = 2 * self.bands[band][1] * len(self.good) / self.sampling_hz
        per_step = np.clip(
            round(wanted / self.shifts.steps), 1, len(self.good) // self.shifts.steps
        )
        count = self.shifts.steps * per_step
        return self.good[np.arange(count) * len(self.good) // count]

    def binned(
        self, mode: Mode
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint8] | None, NDArray[np.float64]]:
        """The band's signal; or the slow phase, and that of the fast envelope. Then the power."""
        slow, fast = mode
        samples, bins = self._samples(slow), self.settings.bins
        leading = analytic_band(self.data, self.sampling_hz, self.bands[slow])[:, samples]
        power = leading.real.var(axis=1, dtype=np.float64)
        if slow == fast:
            return equal_bins(leading.real, bins), None, power
        envelope = np.abs(analytic_band(self.data, self.sampling_hz, self.bands[fast]))
        following = analytic_band(envelope, self.sampling_hz, self.bands[slow])[:, samples]
        return equal_bins(np.angle(leading), bins), equal_bins(np.angle(following), bins), power

    def test(
        self, modes: Sequence[Mode], on_progress: Callable[[float], None]
    ) -> dict[str, NDArray[np.floating]]:
        """The arrays of a `ModeShard`."""
        nodes = len(self.data)
        found, power = np.zeros((3, len(modes), nodes, nodes)), np.zeros((len(modes), nodes))
        for at, mode in enumerate(modes):
            first, second, power[at] = self.binned(mode)
            for rows, columns, bits in self.shifts.information(first, second, self.settings.bins):
                observed, null = bits[..., 0], bits[..., 1:]
                found[:, at, rows, columns] = observed, null.mean(axis=-1), tail_p(observed, null)
            if second is None:  # a signal does not couple with itself
                found[:, at, range(nodes), range(nodes)] = [[0], [0], [1]]
            on_progress((at + 1) / len(modes))
        mi, chance, p = np.triu(found) + np.triu(found, 1).mT
        return {
            "mi": mi.astype(np.float32),
            "chance": chance.astype(np.float32),
            "p": p,
            "power": power,
        }
