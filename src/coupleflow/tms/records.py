"""What the cleaning of TMS-EEG leaves behind."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask, Singles


@dataclass(frozen=True)
class Epochs:
    """The good trials, in volts, with bad channels interpolated.

    Time 0 is a trial's first pulse.
    """

    data: Singles
    channel: NDArray[np.str_]
    # In head coordinates.
    position_m: Floats
    time_s: Floats
    onset_s: Floats
    # (trial, pulse), padded with NaN.
    pulse_s: Floats
    sampling_hz: float
    # Where the pulses came from.
    method: str

    @property
    def pulses(self) -> NDArray[np.intp]:
        return np.sum(np.isfinite(self.pulse_s), axis=1)

    def trials(self, chosen: Mask | NDArray[np.intp]) -> "Epochs":
        return replace(
            self, data=self.data[chosen], onset_s=self.onset_s[chosen], pulse_s=self.pulse_s[chosen]
        )

    def channels(self, names: Sequence[str]) -> "Epochs":
        rows = [self.channel.tolist().index(name) for name in names]
        return replace(
            self,
            data=self.data[:, rows],
            channel=self.channel[rows],
            position_m=self.position_m[rows],
        )

    def sample_at(self, seconds: Floats) -> NDArray[np.intp]:
        return np.round((seconds - self.time_s[0]) * self.sampling_hz).astype(np.intp)


def stacked_pulses(parts: Sequence[Floats]) -> Floats:
    most = max(part.shape[1] for part in parts)
    return np.vstack(
        [
            np.pad(part, ((0, 0), (0, most - part.shape[1])), constant_values=np.nan)
            for part in parts
        ]
    )


def concatenated(parts: Sequence[Epochs]) -> Epochs:
    """Join epochs of the same channels, each of one protocol, and cut them to the shortest."""
    samples = min(len(part.time_s) for part in parts)
    return replace(
        parts[0],
        data=np.concatenate([part.data[..., :samples] for part in parts]),
        time_s=parts[0].time_s[:samples],
        onset_s=np.concatenate([part.onset_s for part in parts]),
        pulse_s=stacked_pulses([part.pulse_s for part in parts]),
    )
