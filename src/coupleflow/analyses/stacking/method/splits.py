"""Who is held out together."""

import numpy as np

from coupleflow.arrays import Mask
from coupleflow.stats.folds import repeated_splits
from coupleflow.stats.grouping import Grouping

from ..settings import StackingSettings

# Smaller blocks, such as families, only keep the relabelings within them.
_LEAST_PEOPLE_PER_SITE = 4


def sites_of(grouping: Grouping) -> Mask:
    """Return whether each row is at each site, as (n_rows, n_sites).

    Without blocks, or with very small ones, there is one site.
    """
    members = grouping.in_blocks
    are_sites = members.shape[1] * _LEAST_PEOPLE_PER_SITE <= grouping.people
    return members if are_sites else np.ones((len(grouping), 1), bool)


def repeated_folds(grouping: Grouping, settings: StackingSettings, seed: int) -> list[Mask]:
    is_each_alone = grouping.people <= settings.folds
    folds, repeats = (grouping.people, 1) if is_each_alone else (settings.folds, settings.repeats)
    return repeated_splits(grouping, folds, repeats, seed)


def held_out_sites(grouping: Grouping) -> list[Mask]:
    """Return the rows of each site without which both groups are left to train on."""
    return [site for site in sites_of(grouping).T if grouping[~site].smaller_group >= 2]
