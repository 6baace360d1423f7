"""Information measures through a Gaussian copula (Ince et al. 2017), in nats."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import psi

from coupleflow.arrays import Floats

from .copula import normal_scores

Matrix = Floats

_DEFAULT_SHRINKAGE = 0.05
# Of the largest eigenvalue. Mixtures of fewer signals leave only rounding error, far below.
_RANK_TOLERANCE = 1e-11
_CHUNK_SAMPLES = 4096


def information_matrices(
    x: ArrayLike, shrinkage: float | None = None
) -> tuple[Matrix, Matrix, Matrix]:
    """Return `(mi, cmi, o_info)` between the rows of x (regions, times), corrected for bias.

    `cmi` is conditional on all other rows, and `o_info` is `mi − cmi`. Diagonals are 0. For `cmi`
    the correlations are shrunk towards 0 by the share `shrinkage`: by default not at all, but by
    0.05 if some rows are mixtures of others.
    """
    x = np.asarray(x)
    if x.ndim != 2 or np.iscomplexobj(x) or not 2 <= len(x) < x.shape[1] - 1:
        raise ValueError(f"x must be real (regions, times), with more times; it is {x.shape}.")
    if not np.isfinite(x).all() or np.any(x.min(axis=1) == x.max(axis=1)):
        raise ValueError("x must be finite, and none of its rows constant.")
    if shrinkage is None:
        # Ranks bend a mixture just enough to hide it, so this looks at the values.
        power = np.linalg.eigvalsh(np.corrcoef(x))
        shrinkage = _DEFAULT_SHRINKAGE if power[0] < _RANK_TOLERANCE * power[-1] else 0.0
    elif not 0 <= shrinkage < 1:
        raise ValueError(f"shrinkage must be at least 0 and under 1; it is {shrinkage}.")
    regions, times = x.shape
    r = correlation(normal_scores(x))
    precision = np.linalg.pinv((1 - shrinkage) * r + shrinkage * np.eye(regions), hermitian=True)
    partial = precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    mi, cmi = _information(r, times), _information(partial, times - regions + 2)
    return mi, cmi, mi - cmi


def _information(r: Matrix, samples: int) -> Matrix:
    bias = (psi((samples - 1) / 2) - psi((samples - 2) / 2)) / 2
    nats = -np.log1p(-np.minimum(((r + r.T) / 2) ** 2, 1 - 1e-12)) / 2 - bias
    np.fill_diagonal(nats, 0)
    return nats


def correlation(x: NDArray[np.floating]) -> Matrix:
    """Return Pearson's r between the rows. Only short sums are taken in the precision of x."""
    mean = x.mean(axis=1, keepdims=True)
    chunks = (x[:, at : at + _CHUNK_SAMPLES] - mean for at in range(0, x.shape[1], _CHUNK_SAMPLES))
    covariance = np.sum([chunk @ chunk.T for chunk in chunks], axis=0, dtype=np.float64)
    return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))


def same_pattern_share(x: NDArray[np.floating]) -> Matrix:
    """Return how often three successive samples rise in both signals, fall in both, or neither."""
    triples = x.shape[1] - 2
    same = np.zeros((len(x), len(x)))
    for at in range(0, triples, _CHUNK_SAMPLES):
        step = np.diff(x[:, at : at + _CHUNK_SAMPLES + 2])
        rising, falling = (moves[:, 1:] & moves[:, :-1] for moves in (step > 0, step < 0))
        for pattern in (rising, falling, ~(rising | falling)):
            indicator = pattern.astype(np.float32)
            same += indicator @ indicator.T
    return same / triples
