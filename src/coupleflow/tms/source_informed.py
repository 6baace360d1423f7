"""SOUND and SSP-SIR: spatial filters that keep what sources in a spherical head can explain.

Both take and give the average reference, and are matrices over the channels.
"""

import numpy as np

from coupleflow.arrays import Floats

# The authors' defaults.
_REGULARISATION, _ITERATIONS = 0.1, 5
MUSCLE_HZ, _MUSCLE_SHARE = 100.0, 0.9
# A muscle's pattern has so many times its variance before the pulse.
_LEAST_RATIO = 2.0


def _minimum_norm(overlap: Floats, noise: Floats) -> Floats:
    """Invert the data's covariance in the model. `overlap` is the gain times its transpose."""
    weight = _REGULARISATION * np.mean(np.diag(overlap) / noise)
    return np.linalg.inv(overlap + weight * np.diag(noise))


def sound(covariance: Floats, gain: Floats) -> Floats:
    """Return the SOUND filter (Mutanen et al. 2018).

    A channel's noise is what the other channels' sources leave of it.
    """
    count = len(covariance)
    ridge = np.mean(np.diag(covariance)) * np.eye(count)
    precision = np.linalg.inv(covariance + ridge)
    left = precision / np.diag(precision)[:, None]
    noise = np.vecdot(left @ covariance, left)
    # The reference's noise would be in all channels, so the quietest one serves.
    referenced = np.delete(np.eye(count) - np.eye(count)[noise.argmin()], noise.argmin(), axis=0)
    noise = np.delete(noise, noise.argmin())
    overlap, observed = (
        referenced @ gain @ (referenced @ gain).T,
        referenced @ covariance @ referenced.T,
    )
    for channel in np.tile(np.argsort(-noise, kind="stable"), _ITERATIONS):
        others, left = np.arange(count - 1) != channel, np.ones(count - 1)
        inverse = _minimum_norm(overlap[others][:, others], noise[others])
        left[others] = -overlap[channel, others] @ inverse
        noise[channel] = left @ observed @ left
    sources = (referenced @ gain).T @ _minimum_norm(overlap, noise) @ referenced
    return (gain - gain.mean(axis=0)) @ sources


def ssp_sir(
    muscle_covariance: Floats, quiet_covariance: Floats, gain: Floats
) -> tuple[Floats, int]:
    """Return the SSP-SIR filter (Mutanen et al. 2016), and the number of patterns it removes.

    The main patterns above 100 Hz are projected out, and the channels are rebuilt from the sources
    of the rest.
    """
    variance, patterns = (ascending[..., ::-1] for ascending in np.linalg.eigh(muscle_covariance))
    count = 1 + int(np.sum(np.cumsum(variance) < _MUSCLE_SHARE * variance.sum()))
    # The authors choose by eye. Without muscle, the largest patterns are the brain's.
    is_raised = variance > _LEAST_RATIO * np.vecdot(patterns.T @ quiet_covariance, patterns.T)
    count = min(count, int(np.cumprod(is_raised).sum()), (len(gain) - 1) // 2)
    projector = np.eye(len(gain)) - patterns[:, :count] @ patterns[:, :count].T
    centred = gain - gain.mean(axis=0)
    left, sizes, right = np.linalg.svd(projector @ centred, full_matrices=False)
    kept = slice(len(gain) - 1 - count)
    return centred @ (right[kept].T / sizes[kept]) @ left[:, kept].T @ projector, count
