"""Find the times that still hold an artifact, which no test may use.

What is left of an artifact has one shape, and a size that varies between trials. It sets the slow
phase and the fast amplitude together, and so looks like coupling. It also keeps the fast phase on
one axis, while a rhythm's fast phase is free. That tells the two apart.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import norm

from coupleflow.arrays import Floats, Mask
from coupleflow.timeline import runs

# The level of the test at each time, over all electrodes.
_LEVEL = 0.001
_TINY = np.finfo(np.float32).tiny


def axial_locking(coefficients: NDArray[np.complex64]) -> Floats:
    """Return Rayleigh's statistic of the doubled phase over the trials, which is 1 by chance.

    The trials are the first axis. It is averaged over the frequencies, which are the last.
    """
    squares = coefficients * coefficients
    doubled = np.mean(squares * (1 / np.maximum(np.abs(squares), _TINY)), axis=0)
    return np.asarray(len(coefficients) * np.mean(np.abs(doubled) ** 2, axis=-1), np.float64)


def holds_artifact(locking: Floats) -> Mask:
    """Mark the artifacts (n_electrodes, n_times), where stimulation locks more than sham.

    `locking` is (n_subjects, 2, n_electrodes, n_times), with stimulation before sham.

    The cut locks the phase a little in both conditions, so sham is the yardstick.
    """
    stimulation, sham = locking.mean(axis=0)
    variance = 2 * np.maximum(2 * sham - 1, 1) / len(locking)
    return stimulation - sham > norm.isf(_LEVEL / len(sham)) * np.sqrt(variance)


def widened(is_marked: Mask, seconds: Floats, reach: float) -> Mask:
    return np.any(np.abs(seconds[:, None] - seconds[is_marked]) <= reach, axis=1)


def spans_of(is_marked: Mask, times: Floats) -> list[tuple[float, float]]:
    return [(float(times[start]), float(times[stop - 1])) for start, stop in runs(is_marked)]
