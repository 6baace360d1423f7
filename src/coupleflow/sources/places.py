"""Name places as a paper would: by the AAL atlas (Tzourio-Mazoyer et al. 2002), and in MNI152."""

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.sources import atlas, template
from coupleflow.sources.geometry import transformed

# In the atlas's order, where each left region is followed by its right one.
_IN_WORDS = """precentral gyrus|superior frontal gyrus|orbital superior frontal gyrus
middle frontal gyrus|orbital middle frontal gyrus|opercular inferior frontal gyrus
triangular inferior frontal gyrus|orbital inferior frontal gyrus|Rolandic operculum
supplementary motor area|olfactory cortex|medial superior frontal gyrus|medial orbital frontal gyrus
gyrus rectus|insula|anterior cingulate gyrus|middle cingulate gyrus|posterior cingulate gyrus
hippocampus|parahippocampal gyrus|amygdala|calcarine cortex|cuneus|lingual gyrus
superior occipital gyrus|middle occipital gyrus|inferior occipital gyrus|fusiform gyrus
postcentral gyrus|superior parietal gyrus|inferior parietal gyrus|supramarginal gyrus|angular gyrus
precuneus|paracentral lobule|Heschl's gyrus|superior temporal gyrus|superior temporal pole
middle temporal gyrus|middle temporal pole|inferior temporal gyrus""".replace("\n", "|").split("|")
_MOST_PEAKS, _APART_MM = 3, 35
# Of the way from the median to the maximum, that a further peak must reach.
_LEAST_HEIGHT = 0.6


def mni_of(position_mm: Floats) -> NDArray[np.int64]:
    """Return MNI152 coordinates in whole millimetres, which is more than the sources resolve."""
    return np.rint(1000 * transformed(template.TO_MNI152, position_mm / 1000)).astype(np.int64)


def _regions(position_mm: Floats) -> NDArray[np.intp]:
    """Return each position's region.

    A region's centre counts as that region, although the centre of a bent one may lie outside it.
    """
    distance = np.abs(position_mm[:, None] - atlas.region_centres_mm()).max(axis=2)
    return np.where(
        distance.min(axis=1) < 1e-3, distance.argmin(axis=1), atlas.regions_at(position_mm)
    )


def labels_at(position_mm: Floats) -> NDArray[np.str_]:
    """Return the atlas's labels for the positions, such as Precentral_L."""
    return atlas.region_names()[_regions(position_mm)]


def regions_in_words(position_mm: Floats) -> list[str]:
    return [
        f"{('left', 'right')[region % 2]} {_IN_WORDS[region // 2]}"
        for region in _regions(position_mm)
    ]


def described(position_mm: Floats) -> list[str]:
    """Describe each position, as in `left precentral gyrus (MNI −40, −12, 56)`."""
    places = (", ".join(map(str, mni)).replace("-", "−") for mni in mni_of(position_mm))
    pairs = zip(regions_in_words(position_mm), places, strict=True)
    return [f"{region} (MNI {place})" for region, place in pairs]


def peaks_of(values: Floats, position_mm: Floats) -> list[int]:
    """Return the highest sources that have no higher one nearby."""
    is_near = np.linalg.norm(position_mm[:, None] - position_mm, axis=2) < _APART_MM
    is_peak = ~np.any(is_near & (values > values[:, None]), axis=1)
    is_peak &= values >= np.median(values) + _LEAST_HEIGHT * (values.max() - np.median(values))
    return [int(source) for source in np.argsort(-values, kind="stable") if is_peak[source]][
        :_MOST_PEAKS
    ]
