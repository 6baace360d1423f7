"""The cluster test on maps of time and frequency."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from coupleflow.arrays import Floats, Mask
from coupleflow.stats.permutations import p_against_largest

_FORMING_PERCENTILE = 95


@dataclass(frozen=True)
class Clusters:
    # Numbers each point's cluster from 1 up, or is 0.
    label: NDArray[np.int32]
    total: Floats
    p: Floats

    @property
    def p_of_points(self) -> Floats:
        return np.append(1, self.p)[self.label]


def cluster_test(maps: NDArray[np.floating], is_tested: Mask | bool = True) -> Clusters:
    """Test the clusters of the first of the maps (n_maps, n_times, n_frequencies).

    That map is the observed one, and the others are its null. It enters the thresholds like
    any other, and counts in its own null; so the test is exact.
    """
    within_a_map = np.zeros((3, 3, 3), bool)
    within_a_map[1] = ndimage.generate_binary_structure(2, 1)
    label, count = ndimage.label(
        is_tested & (maps > np.percentile(maps, _FORMING_PERCENTILE, axis=0)), within_a_map
    )
    totals = np.bincount(label.ravel(), maps.ravel(), count + 1)
    totals[0] = -np.inf
    largest, observed = totals[label].max(axis=(1, 2)), totals[1 : label[0].max() + 1]
    p = p_against_largest(observed, largest)
    return Clusters(label[0], observed.astype(np.float64), p)
