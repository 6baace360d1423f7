"""What source projection leaves behind. Positions are in template (MNI305) space."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Singles


@dataclass(frozen=True)
class Shell:
    position_mm: Floats


@dataclass(frozen=True)
class Anatomy:
    """The source shell in one subject's own frame: FreeSurfer's surface RAS, or HCP's head."""

    position_mm: Floats
    # In these stored names, "own" means the subject's, as opposed to the template's.
    own_position_mm: Floats
    # The affine part of the warp, in metres.
    template_to_own: Floats
    scalp_mm: Floats
    triangles: NDArray[np.int64]
    # Otherwise it is the template's, after the affine transform.
    is_own_scalp: bool
    method: str
    # Sources that the warp had put too near to the skull, and that were moved inwards.
    moved_sources: int


@dataclass(frozen=True)
class LeadField:
    """The field of a 1 A·m dipole at each source, along the axes of the head frame."""

    gain: Floats
    channel: NDArray[np.str_]
    position_mm: Floats
    template_to_head: Floats
    datatype: str
    head_position_mm: Floats
    method: str


@dataclass(frozen=True)
class Filters:
    """Spatial filters that turn the clean channels into dipole moments in A·m."""

    weights: Singles
    orientation: Floats
    frequency_hz: Floats
    channel: NDArray[np.str_]
    position_mm: Floats
