"""Test scores against those of relabelings, or of shadows.

In a pool of random draws only identical scores tie, which keeps the selections of earlier releases.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask
from coupleflow.stats.permutations import count_at_least, p_of_first, pooled_p, q_values

from ..settings import Null


@dataclass(frozen=True)
class Selection:
    score: Floats
    p: Floats
    q: Floats
    significant: Mask


def select(null: Null, scores: Floats, fdr: float, is_exhaustive: bool = False) -> Selection:
    """Test one split's scores, of shape (n_rounds, n_columns), against the null's pooled scores.

    If the relabelings are exhaustive, the true labeling is in the pool like every other.
    """
    if null == "shadow":
        real, pool = np.split(scores, 2, axis=1)
        score = real.mean(axis=0)
        p = pooled_p(score, pool, allow_for_rounding=False)
    elif is_exhaustive:
        score = scores[0]
        p = pooled_p(score, scores[~np.isnan(scores)], is_exhaustive)
    else:
        score = scores[0]
        p = pooled_p(score, scores[1:], allow_for_rounding=False)
    q = q_values(p)
    return Selection(score, p, q, q <= fdr)


def features_to_use(
    score: Floats, significant: Mask, fallback: int, among: Mask | bool = True
) -> NDArray[np.intp]:
    """Return the significant features or, if there is none, the `fallback` highest-scoring ones."""
    allowed = np.flatnonzero(np.broadcast_to(among, score.shape))
    if significant[allowed].any():
        return allowed[significant[allowed]]
    return allowed[np.argsort(-score[allowed], kind="stable")[:fallback]]


def mean_accuracy_test(bags_by_correct: NDArray[np.int64]) -> tuple[float, float]:
    """Return the mean accuracy of the true labeling's bags, and its p among the relabelings."""
    accuracy = np.linspace(0, 1, bags_by_correct.shape[1])
    means = bags_by_correct @ accuracy / bags_by_correct.sum(axis=1)
    return float(means[0]), p_of_first(means)


def global_test(
    scores: Floats, fdr: float, is_exhaustive: bool = False
) -> tuple[float, NDArray[np.int64]]:
    """Return the p of the number of significant features, and that number for each relabeling.

    `scores` has shape (n_labelings, n_features). Each labeling is tested against the pool of all
    others, which keeps them exchangeable. If they are exhaustive, it is in that pool itself, as in
    `select`.
    """
    if is_exhaustive:
        p = pooled_p(scores, scores, is_exhaustive)
    else:
        count = partial(count_at_least, allow_for_rounding=False)
        in_others = count(scores, scores) - np.array([count(row, row) for row in scores])
        p = (1 + in_others) / (1 + scores[1:].size)
    found = np.sum(q_values(p) <= fdr, axis=1)
    return p_of_first(found), found[1:]
