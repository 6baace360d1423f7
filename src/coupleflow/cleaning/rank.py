"""How many independent signals a recording holds."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

# Rounding to a step leaves a variance of step²/12, and cutting off one of up to step²/3.
_ROUNDING_VARIANCE = 0.5
_SAMPLES_PER_CHANNEL = 100


def some_samples(good: NDArray[np.bool_], channels: int) -> NDArray[np.intp]:
    """Enough of them for a covariance."""
    return np.flatnonzero(good)[:: 1 + good.sum() // (2 * _SAMPLES_PER_CHANNEL * channels)]


def measured_rank(
    stored: NDArray[np.float32], operator: NDArray[np.float64], tolerance: float
) -> int:
    """Of `operator` times unfiltered (channel, sample) data.

    What another program removed or interpolated is left as the noise of the file's steps, which
    its values show. Directions under `tolerance` of the strongest one's variance do not count.
    """
    gaps = np.diff(np.sort(stored, axis=1), axis=1).astype(np.float64)
    steps = np.min(gaps, axis=1, where=gaps > 0, initial=np.inf)
    steps[np.isinf(steps)] = 0
    covariance = np.cov(operator @ stored)
    noise = _ROUNDING_VARIANCE * (operator * steps**2) @ operator.T
    floor = tolerance * np.linalg.eigvalsh(covariance)[-1] + np.finfo(float).tiny
    return int(np.sum(eigh(covariance, noise + floor * np.eye(len(noise)), eigvals_only=True) > 1))
