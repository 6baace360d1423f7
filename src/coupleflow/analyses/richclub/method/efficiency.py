"""Filter a graph at the threshold that gives the most global efficiency for its density."""

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.compiled.jit import kernel


def efficiency_by_edges(first: NDArray[np.intp], second: NDArray[np.intp], nodes: int) -> Floats:
    """Return the binary global efficiency of the graph of the first 0, 1, 2 … of these edges."""
    # No path is `nodes` long, so that stands for none.
    distance = np.full((nodes, nodes), nodes, np.int32)
    np.fill_diagonal(distance, 0)
    nearness, gains = np.concatenate([[0], 1 / np.arange(1, nodes), [0]]), np.zeros(len(first) + 1)
    _add_edges(np.array([first, second], np.int64), distance, nearness, gains[1:])
    return 2 * np.cumsum(gains) / (nodes * (nodes - 1))


@kernel
def _add_edges(
    ends: NDArray[np.int64], distance: NDArray[np.int32], nearness: Floats, gains: Floats
) -> None:
    """Add the edges in turn, updating the distances and noting each edge's gain in nearness.

    A new edge a–b shortens only paths from nodes that it brings nearer to b.
    """
    for edge in range(len(gains)):
        a, b = ends[0, edge], ends[1, edge]
        for start in range(len(distance)):
            to_b = distance[start, a] + 1
            if to_b < distance[start, b]:
                for end in range(len(distance)):
                    shorter = to_b + distance[b, end]
                    if shorter < distance[start, end]:
                        gains[edge] += nearness[shorter] - nearness[distance[start, end]]
                        distance[start, end] = distance[end, start] = shorter


def cost_efficient(weights: NDArray[np.floating]) -> tuple[NDArray[np.floating], float]:
    """Keep as many of the strongest edges as maximise efficiency minus density.

    Return the filtered weights, and their efficiency.
    """
    nodes, (first, second) = len(weights), np.nonzero(np.triu(weights, 1) > 0)
    order = np.argsort(-weights[first, second], kind="stable")
    efficiency = efficiency_by_edges(first[order], second[order], nodes)
    density = np.arange(len(efficiency)) / (nodes * (nodes - 1) / 2)
    # An edge between two lone nodes adds as much to both. Rounding must not decide that.
    count = int(np.flatnonzero(efficiency - density >= np.max(efficiency - density) - 1e-12)[-1])
    kept, filtered = (first[order[:count]], second[order[:count]]), np.zeros_like(weights)
    filtered[kept] = weights[kept]
    return filtered + filtered.T, float(efficiency[count])
