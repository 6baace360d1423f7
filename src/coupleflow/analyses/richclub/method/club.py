"""The weighted rich-club coefficient, and its test against rewired graphs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coupleflow.arrays import Floats, Mask
from coupleflow.stats.permutations import p_by_maximum

from .rewiring import Rewiring

_FEWEST_HUBS = 3
_GRAPHS_AT_ONCE = 100


def rich_club_curve(weights: ArrayLike) -> Floats:
    """Compute the weighted rich-club coefficient at each degree.

    At degree k, it is the weight of the edges among the nodes of degree k or more, over that of
    equally many of the graph's strongest edges.

    Parameters
    ----------
    weights : array-like, shape (n_nodes, n_nodes)
        A symmetric matrix of finite weights that are not negative. It is 0 on the diagonal, and
        where there is no edge.

    Returns
    -------
    ndarray, shape (highest_degree,)
        The coefficient for k = 1, 2 and so on. As in the Brain Connectivity Toolbox, it is NaN
        where a level has no edge or excludes no node.

    Raises
    ------
    ValueError
        If `weights` is not as described.
    """
    matrix = np.asarray(weights, np.float64)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
        raise ValueError(f"weights must be a square matrix; its shape is {matrix.shape}.")
    if not (np.isfinite(matrix).all() and np.all(matrix >= 0) and np.allclose(matrix, matrix.T)):
        raise ValueError("weights must be finite, symmetric and not negative.")
    if np.diag(matrix).any():
        raise ValueError("weights must have zeros on its diagonal.")
    graph = _Graph.of(matrix)
    return graph.curves(graph.ends[None], graph.weight)[0]


@dataclass(frozen=True)
class _Graph:
    ends: NDArray[np.intp]
    weight: Floats
    degree: NDArray[np.intp]

    @classmethod
    def of(cls, weights: NDArray[np.floating]) -> "_Graph":
        ends = np.argwhere(np.triu(weights, 1))
        degree = np.bincount(ends.ravel(), minlength=len(weights))
        return cls(ends, weights[ends[:, 0], ends[:, 1]].astype(np.float64), degree)

    def curves(self, ends: NDArray[np.integer], weights: Floats) -> Floats:
        """Return the rich-club curves (n_graphs, n_levels) of `ends` (n_graphs, n_edges, 2).

        Those graphs have this one's degrees, and its weights in any order.
        """
        levels = self.degree.max(initial=0) + 1
        # An edge is in the club up to the lower degree of its ends.
        level = np.minimum(self.degree[ends[..., 0]], self.degree[ends[..., 1]])
        cell = (level + levels * np.arange(len(ends))[:, None]).ravel()

        def from_each_level_up(values: Floats | None) -> NDArray[Any]:
            at_level = np.bincount(cell, values, len(ends) * levels).reshape(-1, levels)
            return np.cumsum(at_level[:, ::-1], axis=1)[:, ::-1]

        edges, weight = from_each_level_up(None), from_each_level_up(weights.ravel())
        curves = weight / np.append(np.nan, np.cumsum(np.sort(self.weight)[::-1]))[edges]
        curves[:, : self.degree.min(initial=levels) + 1] = np.nan
        return curves[:, 1:]


@dataclass(frozen=True)
class Club:
    # For the degrees from 1 to one fewer than the nodes.
    normalised: Floats
    # Corrected over the levels.
    p: Floats
    is_hub: Mask


def find_club(
    weights: NDArray[np.floating],
    rewirings: int,
    swaps: int,
    alpha: float,
    rng: np.random.Generator,
) -> Club:
    """Test each level of the rich-club curve against rewired graphs, and find the hubs.

    The hubs are those of the significant level with the largest normalised coefficient.
    """
    graph, nodes = _Graph.of(weights), len(weights)
    normalised, p = np.full(nodes - 1, np.nan), np.ones(nodes - 1)
    observed = graph.curves(graph.ends[None], graph.weight)
    hubs = np.sum(graph.degree[:, None] > np.arange(observed.shape[1]), axis=0)
    if len(graph.ends) < 2:
        return Club(normalised, p, np.zeros(nodes, bool))
    chain = Rewiring(graph.ends, nodes, rng)
    batches = np.diff(np.append(np.arange(0, rewirings, _GRAPHS_AT_ONCE), rewirings)).tolist()
    # Swaps move the weights too, but hardly within a dense club, where most are blocked.
    nulls = []
    for count in batches:
        ends = chain.draw(count, swaps)
        nulls.append(graph.curves(ends, rng.permuted(np.tile(graph.weight, (count, 1)), axis=1)))
    curves = np.ma.masked_invalid(np.vstack([observed, *nulls]))
    normalised[: len(hubs)] = (curves[0] / curves[1:].mean(axis=0)).filled(np.nan)
    # A graph without edges at a level says nothing there, and so counts as typical.
    filled = np.where(np.ma.getmaskarray(curves), curves.mean(axis=0).filled(1), curves.data)
    p[: len(hubs)] = p_by_maximum(np.where(hubs >= _FEWEST_HUBS, filled, 1))
    significant = np.flatnonzero((p <= alpha) & (normalised > 1))
    level = significant[normalised[significant].argmax()] + 1 if len(significant) else nodes
    return Club(normalised, p, graph.degree >= level)
