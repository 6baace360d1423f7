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
# Of the explained variance, per iteration.
TOLERANCE = 1e-8


@dataclass(frozen=True)
class Parafac:
    """Columns have length 1, and the heaviest component comes first."""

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
    """Each component's outer product, flattened."""

    def joined(left: Floats, right: Floats) -> Floats:
        return (left[..., :, None, :] * right[..., None, :, :]).reshape(
            *left.shape[:-2], -1, left.shape[-1]
        )

    return reduce(joined, factors)


def gram(factors: Sequence[Floats]) -> Floats:
    return reduce(np.multiply, [own.mT @ own for own in factors])


def improved(loadings: Floats, products: Floats, overlap: Floats, sweeps: int = _SWEEPS) -> Floats:
    """Towards the least squares, from the data's `products` with the other modes and their Gram
    matrix, whose diagonal must be 1."""
    columns, products = loadings.mT.copy(), products.mT
    for _ in range(sweeps):
        for at in range(columns.shape[-2]):
            rest = products[..., at, :] - (overlap[..., at : at + 1, :] @ columns)[..., 0, :]
            columns[..., at, :] = np.maximum(columns[..., at, :] + rest, 0)
    return columns.mT


def normalised(loadings: Floats, stand_in: Floats) -> tuple[Floats, Floats]:
    """Unit columns, and their lengths (…, 1, component). An empty one takes another direction."""
    lengths = np.linalg.norm(loadings, axis=-2, keepdims=True)
    columns = np.where(lengths > 0, loadings, stand_in)
    return columns / np.linalg.norm(columns, axis=-2, keepdims=True), lengths


def explained(loadings: Floats, products: Floats, overlap: Floats) -> Floats:
    """The sum of squares of the data, less that of the residuals."""
    return np.sum(loadings * (2 * products - loadings @ overlap), axis=(-2, -1))


def fit(
    tensor: NDArray[np.floating],
    rank: int,
    starts: int,
    rng: np.random.Generator,
    tolerance: float = TOLERANCE,
) -> list[Parafac]:
    """One for each start, the best first."""
    shape = tensor.shape
    split = min(range(1, len(shape)), key=lambda at: np.prod(shape[:at]) + np.prod(shape[at:]))
    matrix = np.ascontiguousarray(tensor, np.float64).reshape(np.prod(shape[:split]), -1)
    halves = ((range(split), matrix.T), (range(split, len(shape)), matrix))
    factors = [normalised(rng.random((starts, size, rank)), np.ones(1))[0] for size in shape]
    weights, reached = np.zeros((starts, 1, rank)), np.zeros(starts)
    for iteration in range(_ITERATIONS):
        for modes, unfolded in halves:
            others = khatri_rao([own for mode, own in enumerate(factors) if mode not in modes])
            partial = (others.mT.reshape(starts * rank, -1) @ unfolded).reshape(
                starts, rank, *(shape[mode] for mode in modes)
            )
            for mode in modes:
                operands: list[Any] = [partial, [0, 1, *(2 + each for each in modes)]]
                for other in modes:
                    operands += [factors[other], [0, 2 + other, 1]] if other != mode else []
                products = np.einsum(*operands, [0, 2 + mode, 1])
                overlap = gram(factors[:mode] + factors[mode + 1 :])
                loadings = improved(factors[mode] * weights, products, overlap)
                factors[mode], weights = normalised(loadings, rng.random(loadings.shape) ** 8)
        previous, reached = reached, explained(loadings, products, overlap)
        if iteration > 10 and np.all(reached - previous <= tolerance * reached):
            break
    total, orders = np.vdot(matrix, matrix), np.argsort(-weights[:, 0], kind="stable")
    fits = []
    for at in np.argsort(-reached, kind="stable"):
        ordered = [own[at][:, orders[at]] for own in factors]
        fits.append(Parafac(ordered, weights[at, 0, orders[at]], float(reached[at] / total)))
    return fits
