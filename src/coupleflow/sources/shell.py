"""Evenly spaced source points on a smooth shell under the template's pial envelope."""

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from coupleflow.arrays import Floats
from coupleflow.sources import template
from coupleflow.sources.geometry import CENTRE, even_directions
from coupleflow.sources.records import Shell

_CANDIDATES = 40_000
# The envelope also spans the brainstem and the gap above the cerebellum, where no cortex is.
_FARTHEST_FROM_CORTEX = 0.006
# A boundary-element model is inaccurate next to its surface.
_NEAREST_TO_SKULL = 0.006
_RELAXATIONS = 60
_STEPS_PER_METRE = 10_000


def source_shell(count: int, depth_mm: float) -> Shell:
    pial = template.pial_surface()[0]
    candidates = _under_envelope(pial, depth_mm / 1000)
    candidates = candidates[KDTree(pial).query(candidates)[0] < _FARTHEST_FROM_CORTEX]
    skull, _ = template.surface("inner_skull-bem")
    candidates = candidates[KDTree(skull).query(candidates)[0] > _NEAREST_TO_SKULL]
    # Whole numbers make every later step exact, so that all machines get the same points.
    grid = np.round(candidates * _STEPS_PER_METRE)
    points = _relaxed(_farthest_points(grid, count), grid)
    # Left hemisphere first, each from back to front, so that a matrix can be read by eye.
    order = np.lexsort((points[:, 2], points[:, 0], points[:, 1], points[:, 0] > 0))
    return Shell(points[order] / (_STEPS_PER_METRE / 1000))


def _under_envelope(pial: Floats, depth: float) -> Floats:
    """Return dense points at `depth` inside the convex hull, whose planes all move in that far."""
    planes = ConvexHull(pial - CENTRE).equations
    scaled_normals = planes[:, :3] / (-planes[:, 3:] - depth)
    directions = even_directions(_CANDIDATES)
    parts = np.array_split(directions, 40)
    radius = 1 / np.concatenate([(part @ scaled_normals.T).max(axis=1) for part in parts])
    return CENTRE + directions * radius[:, None]


def _farthest_points(candidates: Floats, count: int) -> Floats:
    chosen = [0]
    gap = np.full(len(candidates), np.inf)
    while len(chosen) < count:
        gap = np.minimum(gap, np.square(candidates - candidates[chosen[-1]]).sum(axis=1))
        chosen.append(int(gap.argmax()))
    return candidates[chosen]


def _relaxed(points: Floats, candidates: Floats) -> Floats:
    """Apply Lloyd's algorithm: move each point to its patch's middle, and back onto the shell."""
    for _ in range(_RELAXATIONS):
        patch = KDTree(points).query(candidates)[1]
        sums = [np.bincount(patch, axis, len(points)) for axis in candidates.T]
        points = np.round(np.column_stack(sums) / np.bincount(patch)[:, None])
    return candidates[KDTree(candidates).query(points)[1]]
