"""The circular-linear correlation over trials (Voytek et al. 2013).

It is the length of the amplitude's unit vector within the plane of the phase's cosine and sine.
An orthonormal basis of that plane needs no division by 1 − r², which vanishes where a pulse locks
the phase.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coupleflow.arrays import Floats, Singles

# What varies less than this over the trials, relative to its size, is rounding error.
_CONSTANT = 1e-10


def erpac(phase: ArrayLike, amplitude: ArrayLike) -> Floats:
    """Compute event-related phase-amplitude coupling (Voytek et al. 2013).

    It is the circular-linear correlation of phase and amplitude over the trials.

    Parameters
    ----------
    phase : array-like, shape (n_trials, ...)
        The slow signal's phase, in radians. It needs 3 trials or more.
    amplitude : array-like, shape (n_trials, ...)
        The fast signal's amplitude. The axes after the first broadcast against those of `phase`.

    Returns
    -------
    ndarray, shape (...)
        The correlation, from 0 to 1. It is 0 where the phase or the amplitude is the same in all
        trials.

    Raises
    ------
    ValueError
        If an input is complex or not finite, or the trials are too few or differ in number.
    """
    if np.iscomplexobj(phase) or np.iscomplexobj(amplitude):
        raise ValueError("phase and amplitude must be real; take numpy.angle and numpy.abs.")
    angle, size = np.atleast_1d(np.asarray(phase, np.float64), np.asarray(amplitude, np.float64))
    if not len(angle) == len(size) >= 3:
        raise ValueError(
            f"phase and amplitude need the same 3 or more trials, not {len(angle)} and {len(size)}."
        )
    if not (np.isfinite(angle).all() and np.isfinite(size).all()):
        raise ValueError("phase and amplitude must be finite.")
    basis, unit = _phase_basis(np.moveaxis(angle, 0, -1)), _unit(np.moveaxis(size, 0, -1))
    return np.minimum(np.linalg.norm(np.vecdot(basis, unit[..., None, :]), axis=-1), 1)


def _unit(values: Floats, size: float | None = None) -> Floats:
    centred = values - values.mean(axis=-1, keepdims=True)
    length = np.linalg.norm(centred, axis=-1, keepdims=True)
    least = _CONSTANT * (size or np.linalg.norm(values, axis=-1, keepdims=True))
    return centred / np.where(length > least, length, np.inf)


def _phase_basis(phase: Floats) -> Floats:
    """Return an orthonormal basis (..., 2, n_trials) of the plane of the cosine and the sine.

    Around a locked phase the sine varies most, so it goes first.
    """
    turned = phase - np.angle(np.exp(1j * phase).mean(axis=-1, keepdims=True))
    size, cosine = np.sqrt(phase.shape[-1]), np.cos(turned)
    first = _unit(np.sin(turned), size)
    second = _unit(cosine - first * np.vecdot(first, cosine)[..., None], size)
    return np.stack([first, second], axis=-2)


def shuffled_erpac(
    phase: NDArray[np.floating], amplitude: NDArray[np.floating], orders: NDArray[np.intp]
) -> Singles:
    """Return the ERPAC (n_places, n_orders, n_frequencies) for each order of the trials.

    `phase` is (n_trials, n_places), and `amplitude` is (n_trials, n_places, n_frequencies).

    In order k, the phase of trial `orders[k, n]` meets the amplitude of trial n.
    """
    basis = _phase_basis(phase.T.astype(np.float64)).astype(np.float32)
    unit = _unit(np.moveaxis(amplitude, 0, -1).astype(np.float64)).mT.astype(np.float32)
    result = np.empty((len(basis), len(orders), unit.shape[2]), np.float32)
    for at_place, plane, vectors in zip(result, basis, unit, strict=True):
        first, second = plane.take(orders, axis=1) @ vectors
        np.sqrt(first * first + second * second, out=at_place)
    return result
