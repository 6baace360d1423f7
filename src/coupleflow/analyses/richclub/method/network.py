"""From one recording's modes to its dominant modes, its graphs and their clubs."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask
from coupleflow.stats.permutations import q_values
from coupleflow.stats.seeds import generator
from coupleflow.stats.shards import joined

from ..settings import Bands, RichClubSettings
from .club import find_club
from .efficiency import cost_efficient
from .records import DOMINANT, ModeShard, Network, mode_name, modes_of


def significant_modes(p: Floats, fdr: float) -> Mask:
    """Mark what is significant in `p` (n_modes, n_nodes, n_nodes).

    The correction is Bonferroni's over the modes, and then FDR over the pairs.
    """
    corrected = np.minimum(p * len(p), 1)
    of_pair = corrected.min(axis=0)[np.triu_indices(p.shape[1])]
    return corrected <= fdr * np.mean(q_values(of_pair) <= fdr)


def dominant_modes(strength: NDArray[np.floating]) -> NDArray[np.int64]:
    return np.where(strength.max(axis=0) > 0, strength.argmax(axis=0), -1)


def network_of(
    shards: Iterable[tuple[str, ModeShard]],
    fingerprint: str,
    bands: Bands,
    settings: RichClubSettings,
    seed: int,
    recording: str,
) -> Network:
    parts, modes = [*shards], modes_of(bands)
    arrays = joined(parts, len(modes_of(settings.bands)), fingerprint, "mi", "chance", "p", "power")
    # Slow bands have fewer independent samples, and so more MI by chance. It must not make them
    # win.
    above_chance = np.maximum(arrays["mi"] - arrays["chance"], 0)
    strength = above_chance * significant_modes(arrays["p"], settings.fdr)
    names = [*(mode_name(*mode) for mode in modes), DOMINANT]
    graphs = [cost_efficient(matrix) for matrix in (*strength, strength.max(axis=0))]
    clubs = []
    for name, (weights, _) in zip(names, graphs, strict=True):
        rng = generator(seed, "rewiring", recording, name)
        clubs.append(
            find_club(weights, settings.rewirings, settings.swaps, settings.club_alpha, rng)
        )
    return Network(
        **arrays,
        slow=np.array([slow for slow, _ in modes]),
        fast=np.array([fast for _, fast in modes]),
        cycles=np.array([sum(bands[fast]) / sum(bands[slow]) for slow, fast in modes]),
        node=parts[0][1].node,
        position_mm=parts[0][1].position_mm,
        dominant=dominant_modes(strength),
        graph=np.array(names),
        weights=np.array([weights for weights, _ in graphs], np.float32),
        efficiency=np.array([efficiency for _, efficiency in graphs]),
        normalised=np.array([club.normalised for club in clubs]),
        club_p=np.array([club.p for club in clubs]),
        is_hub=np.array([club.is_hub for club in clubs]),
    )
