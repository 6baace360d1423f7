"""Permutation tests of all edges, and the filter that they make."""

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Singles
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.permutations import pooled_p, q_values
from coupleflow.stats.ranks import RankTest, true_and_relabelled

_EDGES_IN_THE_NULL = 256
FEWEST_CANDIDATES = 20


def edge_tests(
    values: Singles, grouping: Grouping, permutations: int, rng: np.random.Generator
) -> tuple[Singles, Floats]:
    """Return a rank statistic z and its two-sided p, each as (n_measures, n_edges).

    `values` is (n_rows, n_measures, n_edges).

    Ranks give all edges the same null, so the relabelings of a few hundred are pooled. With its
    own alone, no edge could have a p under 1 / permutations, and a lone one could not pass FDR.
    If all labelings are used, the true one joins the pool, and no p is under its share.
    """
    columns = values.reshape(len(values), -1)
    z = np.array([RankTest.of(measure, grouping).z() for measure in values.swapaxes(0, 1)])
    varying = np.flatnonzero(np.ptp(columns, axis=0) > 0)
    some = columns[:, varying[:: 1 + len(varying) // _EDGES_IN_THE_NULL]]
    labelings = true_and_relabelled(grouping, rng, permutations)
    is_exhaustive = bool(grouping.exact_labelings(permutations))
    null = np.abs(RankTest.of(some, grouping).z(labelings if is_exhaustive else labelings[1:]))
    sizes, place = np.unique(np.abs(z), return_inverse=True)
    p = pooled_p(sizes, null, is_exhaustive)
    if is_exhaustive:
        p = np.maximum(p, 1 / len(labelings))
    return z, p[place].reshape(z.shape)


def filtered(
    values: Singles, grouping: Grouping, z: Singles, p: Floats, fdr: float, most: int
) -> tuple[NDArray[np.intp], int]:
    """Return the strongest of the features that pass FDR within their measure, and how many do.

    If none does, the strongest few stand in.
    """
    passed = np.flatnonzero(q_values(p) <= fdr)
    size = np.abs(z).ravel()
    chosen = passed if len(passed) else np.argsort(-size, kind="stable")[:FEWEST_CANDIDATES]
    # Ranks tie for all edges that part the groups completely.
    features = values.reshape(len(values), -1)[:, chosen]
    gap = features[grouping.is_case].mean(axis=0) - features[~grouping.is_case].mean(axis=0)
    effect = np.abs(gap) / np.maximum(features.std(axis=0), np.finfo(np.float32).tiny)
    return chosen[np.lexsort((-effect, -size[chosen]))][:most], len(passed)
