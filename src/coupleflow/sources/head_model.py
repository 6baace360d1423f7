"""Boundary-element models: one shell for MEG, three layers for EEG."""

from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.spatial import ConvexHull

from coupleflow.arrays import Floats
from coupleflow.errors import InputError
from coupleflow.sources import template
from coupleflow.sources.geometry import CENTRE, Mesh, distance_to_mesh, even_directions, transformed

_INNER_VERTICES = 1280
_OUTER_VERTICES = 900
# Siemens per metre, as in MNE.
_BRAIN, _SKULL, _SCALP = 0.3, 0.006, 0.3
# The template has no outer skull. It is put halfway to the scalp, but no thicker than this.
_THICKEST_SKULL = 0.007
_THINNEST_COVER = 0.008
_THINNEST_LAYER = 0.003
# Cuts off the neck and the face, which are far from the brain and coarsen the mesh.
_THICKEST_COVER = 0.035


def template_head_model(datatype: str) -> mne.bem.ConductorModel:
    inner_skull, scalp = template.surface("inner_skull-bem"), template.surface("head")
    return solve_head_model(datatype, inner_skull, scalp, None, np.eye(4))


def solve_head_model(
    datatype: str,
    inner_skull: Mesh,
    scalp: Mesh,
    outer_skull: Mesh | None,
    template_to_subject: Floats,
) -> mne.bem.ConductorModel:
    """Solve the boundary-element model.

    The surfaces are sampled afresh along the template's rays, so any mesh in any frame will do, and
    no two can cross.
    """
    centre = transformed(template_to_subject, CENTRE)

    def rays(count: int) -> Floats:
        directions = even_directions(count) @ template_to_subject[:3, :3].T
        return directions / np.linalg.norm(directions, axis=1, keepdims=True)

    directions = rays(_INNER_VERTICES)
    radius = distance_to_mesh(directions, inner_skull, centre)
    if not np.isfinite(radius).all():
        raise InputError("its inner skull is no closed surface around the brain. Make it again.")
    layers = [_layer(centre, directions, radius, FIFF.FIFFV_BEM_SURF_ID_BRAIN, _BRAIN)]
    if datatype == "eeg":
        directions = rays(_OUTER_VERTICES)
        radius = distance_to_mesh(directions, inner_skull, centre)
        cover = distance_to_mesh(directions, scalp, centre) - radius
        cover = np.clip(cover, _THINNEST_COVER, _THICKEST_COVER)
        skull = np.minimum(cover / 2, _THICKEST_SKULL)
        if outer_skull:
            measured = distance_to_mesh(directions, outer_skull, centre) - radius
            skull = np.clip(measured, _THINNEST_LAYER, cover - _THINNEST_LAYER)
        layers = [
            _layer(centre, directions, radius + cover, FIFF.FIFFV_BEM_SURF_ID_HEAD, _SCALP),
            _layer(centre, directions, radius + skull, FIFF.FIFFV_BEM_SURF_ID_SKULL, _SKULL),
            *layers,
        ]
    return mne.make_bem_solution(layers)


def scaled(model: mne.bem.ConductorModel, factor: float) -> mne.bem.ConductorModel:
    """Resize a model. Its solution depends on solid angles alone, and so stays valid."""
    resized = model.copy()
    for layer in resized["surfs"]:
        layer["rr"] = layer["rr"] * factor
        mne.surface.complete_surface_info(layer, copy=False)
    return resized


def _layer(
    centre: Floats, directions: Floats, radius: Floats, kind: int, conductivity: float
) -> dict[str, Any]:
    triangles = ConvexHull(directions).simplices
    faces_inward = np.linalg.det(directions[triangles]) < 0
    triangles[faces_inward] = triangles[faces_inward, ::-1]
    layer = {
        "id": kind,
        "sigma": conductivity,
        "coord_frame": FIFF.FIFFV_COORD_MRI,
        "rr": centre + directions * radius[:, None],
        "tris": triangles,
    }
    return mne.surface.complete_surface_info(layer)
