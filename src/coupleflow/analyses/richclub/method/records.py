"""What the steps of the rich-club analysis leave behind."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask, Singles
from coupleflow.stats.shards import Blocks

DOMINANT = "dominant"
# A slow band and a fast one, or the same band twice.
Mode = tuple[str, str]


def modes_of(bands: Iterable[str]) -> list[Mode]:
    """List the modes, with those within a band first. The bands must be in rising order."""
    names = [*bands]
    return [*zip(names, names, strict=True), *combinations(names, 2)]


def mode_name(slow: str, fast: str) -> str:
    return slow if slow == fast else f"{slow}→{fast}"


@dataclass(frozen=True)
class ModeShard(Blocks):
    """Symmetric matrices in bits, for those of the modes [start, stop) that the passband allows."""

    mi: Singles
    # The mean of the surrogates.
    chance: Singles
    p: Floats
    # (mode, node): the variance in the mode's slow band.
    power: Floats
    node: NDArray[np.str_]
    position_mm: Floats


@dataclass(frozen=True)
class Network:
    """One recording's graphs: one for each mode, and last one of the dominant modes."""

    mi: Singles
    chance: Singles
    p: Floats
    slow: NDArray[np.str_]
    fast: NDArray[np.str_]
    # The centre of the fast band over that of the slow one.
    cycles: Floats
    power: Floats
    node: NDArray[np.str_]
    position_mm: Floats
    # The number of each pair's mode, or −1 if none is significant.
    dominant: NDArray[np.int64]
    graph: NDArray[np.str_]
    # MI above chance of the edges that the filter kept.
    weights: Singles
    efficiency: Floats
    # (graph, level), for the degrees from 1 up. NaN where a level has no edge or excludes no node.
    normalised: Floats
    club_p: Floats
    is_hub: Mask
