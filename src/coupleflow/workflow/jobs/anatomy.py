"""Read a subject's anatomy from FreeSurfer's or HCP's files, and align a recording with it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne
import nibabel
import numpy as np
from mne.io.constants import FIFF

from coupleflow.arrays import Floats
from coupleflow.cohorts import hcp
from coupleflow.cohorts.digitisation import landmarks_in
from coupleflow.cohorts.text import read_json_object
from coupleflow.errors import InputError, reading
from coupleflow.sources import template
from coupleflow.sources.alignment import fiducials_of
from coupleflow.sources.geometry import Mesh, fit_affine, fit_rigid, transformed
from coupleflow.sources.records import Shell
from coupleflow.sources.warp import Subject, guessed_corner, warp_by_grid, warp_by_mri

_REMEDY = "Restore it."
_MM_TO_M = np.diag([1e-3, 1e-3, 1e-3, 1.0])
# The same three points, found in an MRI and on the head, differ by less than this.
_LANDMARK_ERROR = 0.015


def read_subject(files: Mapping[str, str], shell: Shell) -> Subject:
    """Read a subject's anatomy from `files`, which are by role, as `find_anatomy` gives them."""
    points = shell.position_mm / 1000
    return _hcp_subject(files, points) if "hcp_transforms" in files else _freesurfer(files, points)


def _in_metres(matrix: Floats) -> Floats:
    return _MM_TO_M @ matrix @ np.linalg.inv(_MM_TO_M)


def _image(path: str) -> Any:
    with reading(path, _REMEDY):
        return nibabel.load(path)


def _scanner_to_surface(volume: str) -> Floats:
    header = _image(volume).header
    return _in_metres(header.get_vox2ras_tkr() @ np.linalg.inv(header.get_vox2ras()))


def _freesurfer(files: Mapping[str, str], points: Floats) -> Subject:
    with reading(files["talairach"], _REMEDY):
        text = (
            Path(files["talairach"]).read_text(encoding="latin-1").partition("Linear_Transform")[2]
        )
        rows = np.array(text.strip(" =\n\r").partition(";")[0].split(), float).reshape(3, 4)
        template_to_scanner = np.linalg.inv(_in_metres(np.vstack([rows, [0, 0, 0, 1]])))
    scanner_to_surface = _scanner_to_surface(files["volume"])
    template_to_subject = scanner_to_surface @ template_to_scanner
    if "brain" in files:
        image = _image(files["brain"])
        with reading(files["brain"], _REMEDY):
            brain = image.get_fdata(dtype=np.float32), scanner_to_surface @ _MM_TO_M @ image.affine
        sources = warp_by_mri(points, brain, template_to_subject)
        method = "own MRI, non-linear warp"
    else:
        sources, method = transformed(template_to_subject, points), "own MRI, affine warp"
    surfaces = (files.get(name) for name in ("inner_skull", "outer_skull", "outer_skin"))
    return Subject(
        template_to_subject,
        sources,
        method,
        *(_surface(path) if path else None for path in surfaces),
    )


def _surface(path: str) -> Mesh:
    with reading(path, _REMEDY):
        vertices, triangles = mne.read_surface(path)
    return vertices / 1000, triangles


def _hcp_subject(files: Mapping[str, str], points: Floats) -> Subject:
    with reading(files["hcp_transforms"], _REMEDY):
        text = Path(files["hcp_transforms"]).read_text(encoding="latin-1")
        numbers = re.findall(r"\bbti2spm\s*=\s*\[(.*?)\]", text, re.DOTALL)[0]
        to_spm = np.array(re.split(r"[\s,;]+", numbers.strip(" \t\r\n;")), float).reshape(4, 4)
        spm_to_subject = np.linalg.inv(_in_metres(to_spm))
        spm_to_subject[:3] = hcp.TO_HEAD_AXES @ spm_to_subject[:3]
    with reading(files["hcp_head_model"], _REMEDY):
        model = hcp.read_struct(Path(files["hcp_head_model"]), "headmodel")
        shell = model["bnd"]
        vertices = hcp.in_head_frame(shell.get("pnt", shell.get("pos")), shell | model)
        inner_skull = vertices, np.asarray(shell["tri"], np.int64) - 1
    if path := files.get("hcp_grid"):
        with reading(path, _REMEDY):
            grid = hcp.read_struct(Path(path), "sourcemodel3d")
            places = hcp.in_head_frame(grid["pos"], grid)
            lattice = places.reshape(*np.asarray(grid["dim"], int), 3, order="F")
        step_mm = int(re.findall(r"(\d)mm\.mat$", path)[0])
        (corner_mm, shape), method = hcp.GRIDS[step_mm], "HCP's anatomy, non-linear warp"
        corner = np.array(corner_mm) / 1000
        if lattice.shape[:3] != shape:
            corner = guessed_corner(lattice, step_mm / 1000, spm_to_subject[:3, 3])
            method += " on an unknown grid"
        sources = warp_by_grid(points, lattice, step_mm / 1000, corner)
    else:
        sources = transformed(spm_to_subject @ template.TO_MNI152, points)
        method = "HCP's anatomy, without a warp"
    return Subject(fit_affine(points, sources), sources, method, inner_skull)


def subject_to_head(files: Mapping[str, str], info: mne.Info) -> Floats:
    """Return the transform from the anatomy's frame to a recording's head frame.

    Without files the two are the same.
    """
    if path := files.get("transform"):
        with reading(path, _REMEDY):
            transform = mne.read_trans(path)
        if {transform["from"], transform["to"]} != {FIFF.FIFFV_COORD_HEAD, FIFF.FIFFV_COORD_MRI}:
            raise InputError(f"{path} is no transform between head and MRI. Replace it.")
        is_to_head = transform["to"] == FIFF.FIFFV_COORD_HEAD
        return transform["trans"] if is_to_head else np.linalg.inv(transform["trans"])
    if "landmarks" not in files:
        return np.eye(4)
    if (fiducials := fiducials_of(info)) is None:
        raise InputError(f"it has no fiducials to match {files['landmarks']}. Give it a trans.fif.")
    voxels = np.array([*landmarks_in(read_json_object(Path(files["landmarks"]))).values()])
    to_surface = _scanner_to_surface(files["volume"]) @ _MM_TO_M @ _image(files["image"]).affine
    landmarks = transformed(to_surface, voxels)
    rigid = fit_rigid(landmarks, fiducials)
    misfit = np.linalg.norm(transformed(rigid, landmarks) - fiducials, axis=1).max()
    if misfit > _LANDMARK_ERROR:
        raise InputError(
            f"the landmarks in {files['landmarks']} miss its fiducials by {1000 * misfit:.0f} mm. "
            "They must be voxels of that image."
        )
    return rigid
