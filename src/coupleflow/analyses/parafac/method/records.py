"""What the steps of the PARAFAC analysis leave behind."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Singles


@dataclass(frozen=True)
class Spectra:
    """Induced power, as z-scores over the baseline.

    `values` is (n_channels, n_frequencies, n_times, n_subjects, n_conditions).
    """

    values: Singles
    channel: NDArray[np.str_]
    position_m: Floats
    frequency_hz: Floats
    time_s: Floats
    subject: NDArray[np.str_]
    condition: NDArray[np.str_]
    trials: NDArray[np.int64]


@dataclass(frozen=True)
class Model:
    """A fitted model. Each factor has a column per component; their outer products add up to it.

    The three profiles have length 1, and the subjects' loadings average 1.
    """

    channel_profile: Floats
    frequency_profile: Floats
    time_profile: Floats
    subject_loading: Floats
    condition_loading: Floats
    channel: NDArray[np.str_]
    position_m: Floats
    frequency_hz: Floats
    time_s: Floats
    subject: NDArray[np.str_]
    condition: NDArray[np.str_]
    explained_variance: float

    @property
    def profiles(self) -> list[Floats]:
        return [self.channel_profile, self.frequency_profile, self.time_profile]
