"""Coupling within a band that no mixing of independent sources can produce."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

from coupleflow.arrays import Floats

# Long enough that a steady alpha rhythm leaves neighbouring blocks nearly independent.
_BLOCK_SECONDS = 4.0
_FEWEST_BLOCKS = 8
# Two nodes that differ by less than this are one signal.
_ROUNDING = 1e-5


def lagged_information(phase: NDArray[np.floating], seconds: float) -> Floats:
    """Return the bits between all rows, their mean by chance, and their p: (3, n_nodes, n_nodes).

    It is the lagged phase synchronisation of Pascual-Marqui (2007), as the information that it
    implies. So it has the unit of the modes across bands, which also relate two phases. Shifted
    surrogates would lose the mixing, so p is from a t-test over blocks of time.
    """
    blocks = max(_FEWEST_BLOCKS, int(seconds / _BLOCK_SECONDS))
    real, imaginary, squares = np.zeros((3, len(phase), len(phase)))
    for block in np.array_split(phase, blocks, axis=1):
        unit = np.exp(1j * block.astype(np.float64))
        locking = unit @ unit.conj().T / block.shape[1]
        real += locking.real / blocks
        imaginary += locking.imag / blocks
        squares += locking.imag**2 / blocks
    error = np.maximum(squares - imaginary**2, _ROUNDING**2) / (blocks - 1)
    left = np.where(1 - real**2 > _ROUNDING, 1 - real**2, np.inf)
    bits = -np.log2(np.maximum(1 - np.array([imaginary**2, error]) / left, _ROUNDING))
    p = 2 * stdtr(blocks - 1, -np.abs(imaginary) / np.sqrt(error))
    return np.array([*bits, np.where(np.isfinite(left), p, 1)])
