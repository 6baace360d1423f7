"""Carry the source shell from the template into one subject's head. All in metres."""

from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from coupleflow.arrays import Floats
from coupleflow.errors import InputError
from coupleflow.sources import template
from coupleflow.sources.geometry import CENTRE, Mesh, fit_affine, height_above, transformed
from coupleflow.sources.head_model import solve_head_model
from coupleflow.sources.records import Anatomy, Shell

# An image, and the transform from its voxels.
Volume = tuple[NDArray[np.floating], Floats]

# A boundary-element model is inaccurate next to its surface.
_NEAREST_TO_SKULL = 0.005
_FARTHEST_TO_MOVE = 0.02
_VOXEL, _GRID = 0.003, (66, 76, 68)
_ITERATIONS = [40, 20, 8]


@dataclass(frozen=True)
class Subject:
    """What is known of one head, in its own frame."""

    template_to_subject: Floats
    sources: Floats
    method: str
    inner_skull: Mesh | None = None
    outer_skull: Mesh | None = None
    scalp: Mesh | None = None


def subject_anatomy(
    subject: Subject, shell: Shell, datatype: str
) -> tuple[Anatomy, mne.bem.ConductorModel]:
    """Return the subject's anatomy and head model. Missing surfaces come from the template."""

    def from_template(mesh: Mesh) -> Mesh:
        return transformed(subject.template_to_subject, mesh[0]), mesh[1]

    inner_skull = subject.inner_skull or from_template(template.surface("inner_skull-bem"))
    scalp = subject.scalp or from_template(template.surface("head"))
    centre = transformed(subject.template_to_subject, CENTRE)
    model = solve_head_model(
        datatype, inner_skull, scalp, subject.outer_skull, subject.template_to_subject
    )
    brain = model["surfs"][-1]
    excess = height_above(subject.sources, (brain["rr"], brain["tris"]), centre) + _NEAREST_TO_SKULL
    if np.percentile(excess, 95) > _FARTHEST_TO_MOVE:
        raise InputError(
            f"the template's cortex falls up to {1000 * excess.max():.0f} mm outside its inner "
            "skull. Check that surface, and the transform to MNI space."
        )
    outwards = subject.sources - centre
    outwards /= np.linalg.norm(outwards, axis=1, keepdims=True)
    anatomy = Anatomy(
        position_mm=shell.position_mm,
        own_position_mm=1000 * (subject.sources - np.maximum(excess, 0)[:, None] * outwards),
        template_to_own=subject.template_to_subject,
        scalp_mm=1000 * scalp[0],
        triangles=scalp[1].astype(np.int64),
        is_own_scalp=subject.scalp is not None,
        method=subject.method + ("" if subject.inner_skull else ", with the template's skull"),
        moved_sources=int(np.sum(excess > 0)),
    )
    return anatomy, model


def warp_by_mri(points: Floats, brain: Volume, template_to_subject: Floats) -> Floats:
    """Refine the affine transform by symmetric diffeomorphic registration (Avants et al. 2008)."""
    from dipy.align.imwarp import SymmetricDiffeomorphicRegistration
    from dipy.align.metrics import CCMetric

    corner = CENTRE - _VOXEL * np.array(_GRID) / 2
    grid = corner + _VOXEL * np.moveaxis(np.indices(_GRID), 0, -1)
    fixed = _sampled(template.mni152_brain(), grid)
    moving = _sampled(brain, transformed(template_to_subject, grid))
    registration = SymmetricDiffeomorphicRegistration(
        CCMetric(3, radius=3), level_iters=_ITERATIONS
    )
    registration.verbosity = 0
    mapping = registration.optimize(fixed, moving)
    # Warping an image of the coordinates tells each place where it came from.
    origin = np.stack([mapping.transform(grid[..., axis].copy()) for axis in range(3)], axis=-1)
    return transformed(template_to_subject, _interpolated(origin, (points - corner) / _VOXEL))


def _sampled(volume: Volume, places: Floats) -> Floats:
    values, from_voxels = volume
    smooth = ndimage.gaussian_filter(
        values, _VOXEL / 2.355 / np.linalg.norm(from_voxels[:3, :3], axis=0)
    )
    voxels = np.moveaxis(transformed(np.linalg.inv(from_voxels), places), -1, 0)
    sampled = ndimage.map_coordinates(smooth, voxels, order=1).astype(np.float64)
    if not sampled.any():
        raise InputError("its MRI is empty where the brain should be. Check its talairach.xfm.")
    return sampled / sampled.max()


def _interpolated(field: Floats, voxels: Floats) -> Floats:
    parts = np.moveaxis(field, -1, 0)
    return np.column_stack(
        [ndimage.map_coordinates(part, voxels.T, order=1, mode="nearest") for part in parts]
    )


def warp_by_grid(points: Floats, grid: Floats, step: float, corner: NDArray[np.floating]) -> Floats:
    """Carry template points into the subject by interpolating a warped lattice.

    `grid` has the shape (n_x, n_y, n_z, 3), and holds where a regular lattice went in the subject.
    The lattice's first `corner` is given in MNI152 space.
    """
    return _interpolated(grid, (transformed(template.TO_MNI152, points) - corner) / step)


def guessed_corner(grid: Floats, step: float, origin: NDArray[np.floating]) -> Floats:
    """Return the corner that takes MNI's origin, the anterior commissure, to the subject's one."""
    voxels = np.indices(grid.shape[:3], float).reshape(3, -1).T
    nearest = np.argsort(np.linalg.norm(grid.reshape(-1, 3) - origin, axis=1))[:64]
    return -step * transformed(fit_affine(grid.reshape(-1, 3)[nearest], voxels[nearest]), origin)
