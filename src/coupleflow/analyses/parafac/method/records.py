"""What the steps of the PARAFAC analysis leave behind."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Spectra:
    """Induced power as z-scores over the baseline: (channel, frequency, time, subject,
    condition)."""

    values: NDArray[np.float32]
    channel: NDArray[np.str_]
    position_m: NDArray[np.float64]
    frequency_hz: NDArray[np.float64]
    time_s: NDArray[np.float64]
    subject: NDArray[np.str_]
    condition: NDArray[np.str_]
    trials: NDArray[np.int64]


@dataclass(frozen=True)
class Model:
    """Each array has a column per component, and their outer products add up to the model.

    The three profiles have length 1, and the subjects' loadings average 1.
    """

    channel_profile: NDArray[np.float64]
    frequency_profile: NDArray[np.float64]
    time_profile: NDArray[np.float64]
    subject_loading: NDArray[np.float64]
    condition_loading: NDArray[np.float64]
    channel: NDArray[np.str_]
    position_m: NDArray[np.float64]
    frequency_hz: NDArray[np.float64]
    time_s: NDArray[np.float64]
    subject: NDArray[np.str_]
    condition: NDArray[np.str_]
    explained_variance: float

    @property
    def profiles(self) -> list[NDArray[np.float64]]:
        return [self.channel_profile, self.frequency_profile, self.time_profile]
