"""Fit the template head to a recording's fiducials and head shape."""

from dataclasses import dataclass

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.optimize import least_squares
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from coupleflow.arrays import Floats
from coupleflow.cleaning.records import BROW_HEIGHT
from coupleflow.errors import InputError
from coupleflow.sources import template
from coupleflow.sources.geometry import fit_rigid, transformed

_PLAUSIBLE_SCALE = (0.6, 1.3)
_FEWEST_SHAPE_POINTS = 20
_MOST_SHAPE_POINTS = 500
# How far a head differs from the template, in metres.
_FIDUCIAL_ERROR, _SHAPE_ERROR = 0.008, 0.004
# Points this near to each other differ from it alike, and together count as one.
_PATCH = 0.05


@dataclass(frozen=True)
class Alignment:
    """The template's fit to a head: a scaling, and then a rigid transform to head coordinates."""

    scale: float
    rigid: Floats
    method: str

    @property
    def template_to_head(self) -> Floats:
        return self.rigid @ np.diag([self.scale] * 3 + [1.0])


def fiducials_of(info: mne.Info) -> Floats | None:
    """Return the left, nasion and right fiducials, or None if one is missing."""
    points = {
        point["ident"]: point["r"]
        for point in info["dig"] or []
        if point["kind"] == FIFF.FIFFV_POINT_CARDINAL
    }
    return (
        np.array([points[key] for key in (1, 2, 3)], float) if points.keys() >= {1, 2, 3} else None
    )


def head_shape(info: mne.Info) -> Floats:
    """Return the digitised head shape without the face and neck, which anatomies often lack."""
    points = [point["r"] for point in info["dig"] or [] if point["kind"] == FIFF.FIFFV_POINT_EXTRA]
    shape = np.reshape(points, (-1, 3)).astype(np.float64)
    shape = shape[shape[:, 2] > BROW_HEIGHT]
    return shape[:: 1 + len(shape) // _MOST_SHAPE_POINTS]


def align_template(info: mne.Info) -> Alignment:
    template_fiducials, target = template.fiducials(), fiducials_of(info)
    if target is None:
        left, nasion, right = template_fiducials
        rigid = mne.transforms.get_ras_to_neuromag_trans(nasion, left, right)
        return Alignment(1.0, rigid, "template at its own size")
    sizes = [
        np.linalg.norm(points - points.mean(axis=0)) for points in (target, template_fiducials)
    ]
    scale = float(sizes[0] / sizes[1])
    _require_plausible(scale, "fiducials span")
    alignment = Alignment(
        scale, fit_rigid(template_fiducials * scale, target), "template fitted to the fiducials"
    )
    if len(shape := head_shape(info)) >= _FEWEST_SHAPE_POINTS:
        alignment = _fitted_to_shape(alignment, target, shape)
        _require_plausible(alignment.scale, "head shape spans")
    return alignment


def _require_plausible(scale: float, what: str) -> None:
    if not _PLAUSIBLE_SCALE[0] < scale < _PLAUSIBLE_SCALE[1]:
        raise InputError(f"its {what} {scale:.3g} times the template's head. Check their units.")


def _fitted_to_shape(start: Alignment, fiducials: Floats, shape: Floats) -> Alignment:
    """Minimise each point's distance from the plane at its nearest vertex of the scalp."""
    vertices, triangles = template.surface("head")
    normals = mne.surface.complete_surface_info({"rr": vertices, "tris": triangles})["nn"]
    tree, template_fiducials = KDTree(vertices), template.fiducials()
    patches = len(np.unique(np.floor(shape / _PATCH), axis=0))
    weight = np.sqrt(patches / len(shape))

    def moved(parameters: Floats) -> Alignment:
        step = np.eye(4)
        step[:3, :3] = Rotation.from_rotvec(parameters[:3]).as_matrix()
        step[:3, 3] = parameters[3:6] / 10
        method = "template fitted to the head shape"
        return Alignment(start.scale * float(np.exp(parameters[6])), step @ start.rigid, method)

    def residuals(parameters: Floats) -> Floats:
        alignment = moved(parameters)
        points = transformed(np.linalg.inv(alignment.template_to_head), shape)
        nearest = tree.query(points)[1]
        height = alignment.scale * np.sum((points - vertices[nearest]) * normals[nearest], axis=1)
        misfit = transformed(alignment.template_to_head, template_fiducials) - fiducials
        # A stray point counts little more than one that is a few errors off.
        return np.append(weight * np.arcsinh(height / _SHAPE_ERROR), misfit / _FIDUCIAL_ERROR)

    return moved(least_squares(residuals, np.zeros(7), max_nfev=100).x)
