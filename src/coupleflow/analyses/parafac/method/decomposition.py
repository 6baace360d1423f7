"""Non-negative PARAFAC by hierarchical alternating least squares (HALS).

Reading the tensor is what takes time. So each iteration reads it only twice, once for each half of
its modes, and for all starts at once. Inside, a factor is (start, index, component).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coupleflow.arrays import Floats
from coupleflow.stats.seeds import generator

_ITERATIONS, _SWEEPS = 500, 3
# A fit stops when an iteration adds less than this share to the explained variance.
TOLERANCE = 1e-8


@dataclass(frozen=True)
class Parafac:
    """A fitted model. Columns have length 1, and the heaviest component comes first."""

    factors: list[Floats]
    weights: Floats
    # The share of the tensor's sum of squares.
    explained_variance: float


def nonnegative_parafac(tensor: ArrayLike, rank: int, seed: int = 0) -> Parafac:
    """Decompose a tensor into non-negative components, by the best of five random starts.

    Parameters
    ----------
    tensor : array-like, with two or more axes
        Real and finite values, not all 0. It may have negative values; the model has none.
    rank : int
        The number of components, at least 1.
    seed : int, default=0
        The seed of the starts.

    Returns
    -------
    Parafac
        It has `factors`, with one array of shape (axis_length, rank) and unit columns for each
        axis; `weights`, of shape (rank,), the heaviest first; and `explained_variance`, as a share
        of the tensor's sum of squares.

    Raises
    ------
    ValueError
        If `tensor` or `rank` is not as described.
    """
    values = np.asarray(tensor)
    is_real = values.ndim >= 2 and not np.iscomplexobj(values)
    if not (is_real and np.isfinite(values).all() and values.any()):
        raise ValueError("tensor must be real and finite, have two or more axes, and not be all 0.")
    if not isinstance(rank, int | np.integer) or rank < 1:
        raise ValueError(f"rank must be a whole number of at least 1; it is {rank!r}.")
    return fit(values, rank, 5, generator(seed, "parafac"))[0]


def khatri_rao(factors: Sequence[Floats]) -> Floats:
    """Return each component's outer product, flattened, as (..., n_cells, n_components)."""

    def joined(left: Floats, right: Floats) -> Floats:
        return (left[..., :, None, :] * right[..., None, :, :]).reshape(
            *left.shape[:-2], -1, left.shape[-1]
        )

    return reduce(joined, factors)


def gram(factors: Sequence[Floats]) -> Floats:
    return reduce(np.multiply, [factor.mT @ factor for factor in factors])


def improved(loadings: Floats, products: Floats, overlap: Floats, sweeps: int = _SWEEPS) -> Floats:
    """Move non-negative loadings (..., n_levels, n_components) towards the least squares.

    `products` are those of the data with the other modes. `overlap` is the Gram matrix of those
    modes, and its diagonal must be 1.
    """
    columns, products = loadings.mT.copy(), products.mT
    for _ in range(sweeps):
        for component in range(columns.shape[-2]):
            rest = (
                products[..., component, :]
                - (overlap[..., component : component + 1, :] @ columns)[..., 0, :]
            )
            columns[..., component, :] = np.maximum(columns[..., component, :] + rest, 0)
    return columns.mT


def normalised(loadings: Floats, stand_in: Floats) -> tuple[Floats, Floats]:
    """Return unit columns, and their lengths (..., 1, n_components).

    An empty column takes its direction from `stand_in`.
    """
    lengths = np.linalg.norm(loadings, axis=-2, keepdims=True)
    columns = np.where(lengths > 0, loadings, stand_in)
    return columns / np.linalg.norm(columns, axis=-2, keepdims=True), lengths


def explained(loadings: Floats, products: Floats, overlap: Floats) -> Floats:
    """Return the sum of squares of the data, less that of the residuals."""
    return np.sum(loadings * (2 * products - loadings @ overlap), axis=(-2, -1))


def fit(
    tensor: NDArray[np.floating],
    rank: int,
    starts: int,
    rng: np.random.Generator,
    tolerance: float = TOLERANCE,
) -> list[Parafac]:
    """Fit one model from each random start, and return them with the best first."""
    shape = tensor.shape
    split = min(range(1, len(shape)), key=lambda at: np.prod(shape[:at]) + np.prod(shape[at:]))
    matrix = np.ascontiguousarray(tensor, np.float64).reshape(np.prod(shape[:split]), -1)
    halves = ((range(split), matrix.T), (range(split, len(shape)), matrix))
    factors = [normalised(rng.random((starts, size, rank)), np.ones(1))[0] for size in shape]
    weights, explained_squares = np.zeros((starts, 1, rank)), np.zeros(starts)
    for iteration in range(_ITERATIONS):
        for modes, unfolded in halves:
            others = khatri_rao(
                [factor for mode, factor in enumerate(factors) if mode not in modes]
            )
            partial = (others.mT.reshape(starts * rank, -1) @ unfolded).reshape(
                starts, rank, *(shape[mode] for mode in modes)
            )
            for mode in modes:
                operands: list[Any] = [partial, [0, 1, *(2 + axis for axis in modes)]]
                for other in modes:
                    operands += [factors[other], [0, 2 + other, 1]] if other != mode else []
                products = np.einsum(*operands, [0, 2 + mode, 1])
                overlap = gram(factors[:mode] + factors[mode + 1 :])
                loadings = improved(factors[mode] * weights, products, overlap)
                factors[mode], weights = normalised(loadings, rng.random(loadings.shape) ** 8)
        previous, explained_squares = explained_squares, explained(loadings, products, overlap)
        if iteration > 10 and np.all(explained_squares - previous <= tolerance * explained_squares):
            break
    total, orders = np.vdot(matrix, matrix), np.argsort(-weights[:, 0], kind="stable")
    fits = []
    for start in np.argsort(-explained_squares, kind="stable"):
        ordered = [factor[start][:, orders[start]] for factor in factors]
        fits.append(
            Parafac(
                ordered, weights[start, 0, orders[start]], float(explained_squares[start] / total)
            )
        )
    return fits
