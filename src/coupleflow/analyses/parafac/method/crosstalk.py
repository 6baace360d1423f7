"""Tell a component's own change from what it takes on of a larger change in another.

Profiles are never exact, and a rhythm changes its shape with its size. Power is also divided by its
SD in each channel and frequency, so a burst that shrinks raises all other times there. Components
therefore pass on a part of their change as far as they share channels and frequencies.
"""

from collections.abc import Sequence

import numpy as np

from coupleflow.arrays import Floats, Mask
from coupleflow.stats.permutations import is_at_least, p_by_maximum

from .decomposition import gram


def crosstalk_bounds(profiles: Sequence[Floats]) -> Floats:
    """Return the largest share of one component's change that is put down to another.

    The shape is (n_components, n_components).
    """
    return gram(profiles[:2])


def p_beyond_crosstalk(
    differences: Floats, has_changed: Mask, bounds: Floats, is_swapped: Mask
) -> tuple[Floats, Floats]:
    """Return each component's p, plain and corrected, for a change beyond crosstalk.

    `differences` holds the subjects' changes, as (n_subjects, n_components).

    Both p are 0 where no larger change has been found, and so none needs ruling out.
    """
    mean = differences.mean(axis=0)
    towards_change = differences * np.sign(mean)
    is_source = has_changed[:, None] & (np.abs(mean)[:, None] > np.abs(mean))
    is_exposed = is_source.any(axis=0)
    beyond = (towards_change - towards_change @ (bounds * is_source))[:, is_exposed]
    sums = np.where(is_swapped, -1, 1) @ beyond
    plain, corrected = np.zeros((2, len(mean)))
    if is_exposed.any():
        sums = sums / (np.abs(differences).max() or 1)
        # The observed sum keeps its sign: if crosstalk can explain all of a change, p is 1.
        as_large = np.mean(is_at_least(np.abs(sums), sums[0]), axis=0)
        plain[is_exposed] = as_large
        corrected[is_exposed] = np.maximum(as_large, p_by_maximum(sums, is_two_sided=True))
    return plain, corrected
