"""Linear inverse solutions: the DICS beamformer (Gross et al. 2001), minimum norm and eLORETA."""

import numpy as np

from coupleflow.arrays import Floats

_RANK_TOLERANCE = 1e-12
# The reference and ICA leave the lead field singular, so it cannot be inverted without any.
LEAST_REGULARISATION = 1e-6
_ELORETA_ITERATIONS, _ELORETA_TOLERANCE = 50, 1e-6


def visible_part(gain: Floats, directions: int) -> tuple[Floats, Floats]:
    """Return each source's strongest axes, and the gain along them.

    `gain` has the shape (n_channels, n_sources, 3). The results have the shapes (n_sources, 3,
    n_directions) and (n_sources, n_directions, n_channels).
    """
    per_source = gain.transpose(1, 2, 0)
    axes = np.linalg.eigh(per_source @ per_source.mT)[1][:, :, -directions:]
    return axes, axes.mT @ per_source


def sign_of_largest(orientation: Floats) -> Floats:
    largest = np.abs(orientation).argmax(axis=1)[:, None]
    return np.sign(np.take_along_axis(orientation, largest, axis=1))


def unit_gain_filters(
    gain: Floats, cross_spectrum: Floats, rank: int, regularisation: float, directions: int
) -> tuple[Floats, Floats]:
    """Return filters (source, channel) and their orientations, those of most power.

    `gain` is (channel, source, 3). Only each source's strongest `directions` are considered.
    """
    power, patterns = np.linalg.eigh(cross_spectrum)
    rank = min(rank, int(np.sum(power > _RANK_TOLERANCE * power[-1])))
    whitener = (patterns[:, -rank:] / np.sqrt(power[-rank:] + regularisation * power.mean())).T

    axes, along_axes = visible_part(gain, directions)
    whitened = np.tensordot(along_axes, whitener.T, axes=1)
    # Power along an orientation is 1 / (lᵀC⁻¹l), so the smallest eigenvalue has the most.
    inverse_power, mixtures = np.linalg.eigh(whitened @ whitened.mT)
    orientation = (axes @ mixtures[:, :, :1])[:, :, 0]
    filters = (mixtures[:, :, :1].mT @ whitened)[:, 0] @ whitener / inverse_power[:, :1]
    sign = sign_of_largest(orientation)
    return filters * sign, orientation * sign


def minimum_norm(gain: Floats, regularisation: float) -> Floats:
    """Return minimum-norm filters, shaped like `gain`: (n_sources, n_directions, n_channels)."""
    return np.tensordot(gain, _inverse_covariance(gain, gain, regularisation), axes=1)


def eloreta(gain: Floats, regularisation: float) -> Floats:
    """Return the filters of eLORETA (Pascual-Marqui 2011), shaped as those of `minimum_norm`.

    It is the weighted minimum norm whose peak lies exactly on a lone source.
    """
    weighted = gain / np.linalg.norm(gain)
    for _ in range(_ELORETA_ITERATIONS):
        inverse = _inverse_covariance(weighted, gain, regularisation)
        seen, axes = np.linalg.eigh(np.tensordot(gain, inverse, axes=1) @ gain.mT)
        previous, weighted = weighted, axes / np.sqrt(seen[:, None]) @ axes.mT @ gain
        weighted /= np.linalg.norm(weighted)
        if np.linalg.norm(weighted - previous) < _ELORETA_TOLERANCE:
            break
    return np.tensordot(weighted, _inverse_covariance(weighted, gain, regularisation), axes=1)


def _inverse_covariance(weighted: Floats, gain: Floats, regularisation: float) -> Floats:
    """Invert the sensors' covariance under the prior by which `weighted` differs from `gain`."""
    covariance = np.tensordot(weighted, gain, ((0, 1), (0, 1)))
    noise = regularisation * np.trace(covariance) / len(covariance)
    return np.linalg.inv(covariance + noise * np.eye(len(covariance)))
