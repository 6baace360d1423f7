"""Name a place in words. The borders are planes in template space, and so only approximate."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from coupleflow.arrays import Floats

LOBES = ("frontal", "central", "temporal", "parietal", "occipital")
# Of all sources, those that count as the strongest; and of these, what a region must hold.
_STRONGEST_SHARE, _LEAST_SHARE = 0.05, 0.1


def region_of(position_mm: Sequence[float]) -> tuple[str, str]:
    """Its side and its lobe."""
    x, y, z = position_mm
    ahead_of_central_sulcus = y - (-25 + 0.4 * (60 - z))
    if y < -80 or (y < -65 and z < 25):
        lobe = "occipital"
    elif y < 22 and z < min(2 - 0.45 * y, 22):
        lobe = "temporal"
    elif abs(ahead_of_central_sulcus) < 16:
        lobe = "central"
    else:
        lobe = "frontal" if ahead_of_central_sulcus > 0 else "parietal"
    return "left" if x < 0 else "right", lobe


def strongest_regions(values: Floats, position_mm: Floats) -> list[str]:
    """Where the sources with the highest values lie, the most frequent region first."""
    strongest = np.argsort(-values, kind="stable")[: math.ceil(_STRONGEST_SHARE * len(values))]
    counts = Counter(region_of(position) for position in position_mm[strongest].tolist())
    least = _LEAST_SHARE * len(strongest)
    main = [region for region, count in counts.most_common() if count >= least]
    sides: dict[str, list[str]] = {}
    for side, lobe in main:
        sides.setdefault(lobe, []).append(side)
    return [f"{own[0] if len(own) == 1 else 'bilateral'} {lobe}" for lobe, own in sides.items()]
