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
    """Compute the information that regions share, through a Gaussian copula (Ince et al. 2017).

    All values are in nats and corrected for bias. The diagonals are 0.

    Parameters
    ----------
    x : array-like, shape (n_regions, n_times)
        Real signals, none of them constant. It needs 2 regions or more, and at least 2 more times
        than regions.
    shrinkage : float, optional
        The share, from 0 to under 1, by which the correlations are shrunk towards 0 for `cmi`. By
        default it is 0, but 0.05 if some regions are mixtures of others.

    Returns
    -------
    mi : ndarray, shape (n_regions, n_regions)
        The mutual information.
    cmi : ndarray, shape (n_regions, n_regions)
        The mutual information conditional on all other regions.
    o_info : ndarray, shape (n_regions, n_regions)
        `mi` minus `cmi`.

    Raises
    ------
    ValueError
        If `x` or `shrinkage` is not as described, or `x` is not finite.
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
