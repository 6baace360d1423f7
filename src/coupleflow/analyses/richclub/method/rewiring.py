"""Random graphs in which every node keeps its degree."""

import numpy as np
from numpy.typing import NDArray

from coupleflow.compiled.jit import inlined, kernel


class Rewiring:
    """A Markov chain of swaps, a–b and c–d to a–d and c–b (Maslov and Sneppen 2002)."""

    def __init__(self, ends: NDArray[np.integer], nodes: int, rng: np.random.Generator) -> None:
        self._ends, self._rng = np.array(ends, np.int32, order="C"), rng
        # A node counts as joined to itself, which rules out loops too.
        self._is_joined = np.eye(nodes, dtype=np.uint8)
        self._is_joined[ends[:, 0], ends[:, 1]] = self._is_joined[ends[:, 1], ends[:, 0]] = 1
        self.swaps = 0

    def draw(self, graphs: int, tries_per_edge: int) -> NDArray[np.int32]:
        """Return the ends of the edges of further random graphs, as (n_graphs, n_edges, 2)."""
        drawn = np.empty((graphs, *self._ends.shape), np.int32)
        state = self._rng.integers(2**63, size=1, dtype=np.uint64)
        self.swaps += _swap(
            self._ends, self._is_joined, tries_per_edge * len(self._ends), state, drawn
        )
        return drawn


@inlined
def _mixed(state: np.uint64) -> np.uint64:
    """Return SplitMix64's output for a state."""
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def _swap(
    ends: NDArray[np.int32],
    is_joined: NDArray[np.uint8],
    tries: int,
    seed: NDArray[np.uint64],
    drawn: NDArray[np.int32],
) -> int:
    state, edges, half, swaps = seed[0], np.uint64(len(ends)), np.uint64(32), 0
    for graph in range(len(drawn)):
        for _ in range(tries):
            state += np.uint64(0x9E3779B97F4A7C15)
            bits = _mixed(state)
            # Each half of the bits picks an edge, and the lowest one the way round.
            first, second = (bits >> half) * edges >> half, (bits << half >> half) * edges >> half
            turn = np.int64(bits & np.uint64(1))
            a, b, c, d = ends[first, 0], ends[first, 1], ends[second, turn], ends[second, 1 - turn]
            if not (is_joined[a, d] | is_joined[c, b]):
                is_joined[a, b] = is_joined[b, a] = is_joined[c, d] = is_joined[d, c] = 0
                is_joined[a, d] = is_joined[d, a] = is_joined[c, b] = is_joined[b, c] = 1
                ends[first, 1], ends[second, 0], ends[second, 1] = d, c, b
                swaps += 1
        for edge in range(len(ends)):
            drawn[graph, edge, 0], drawn[graph, edge, 1] = ends[edge, 0], ends[edge, 1]
    return swaps
