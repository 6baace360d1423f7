"""The fsaverage anatomy that ships inside MNE and nilearn. All in metres."""

from importlib.resources import files
from typing import Literal

import mne
import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats

# From fsaverage's space to that of the MNI152 templates, as FreeSurfer publishes it.
TO_MNI152 = np.array(
    [
        [0.9975, -0.0073, 0.0176, -0.0000429],
        [0.0146, 1.0009, -0.0024, 0.0015496],
        [-0.0130, -0.0093, 0.9971, 0.0011840],
        [0, 0, 0, 1],
    ]
)
_FOLDER = files("mne") / "data" / "fsaverage"


def pial_surface() -> tuple[Floats, NDArray[np.integer]]:
    """Return the vertices and triangles of both hemispheres."""
    from nilearn.datasets import load_fsaverage  # slow to import, and few jobs need it

    left, right = load_fsaverage("fsaverage5")["pial"].parts.values()
    vertices = np.vstack([left.coordinates, right.coordinates]).astype(np.float64) / 1000
    return vertices, np.vstack([left.faces, right.faces + len(left.coordinates)])


def mni152_brain() -> tuple[Floats, Floats]:
    """Return a T1 image without skull, and the transform from its voxels to fsaverage's space."""
    from nilearn.datasets import load_mni152_template

    image = load_mni152_template(resolution=1)
    return image.get_fdata(), np.linalg.inv(TO_MNI152) @ np.diag([1e-3] * 3 + [1]) @ image.affine


def surface(name: Literal["head", "inner_skull-bem"]) -> tuple[Floats, NDArray[np.integer]]:
    """Return the surface's vertices and triangles."""
    (mesh,) = mne.read_bem_surfaces(str(_FOLDER / f"fsaverage-{name}.fif"), verbose="error")
    return mesh["rr"].astype(np.float64), mesh["tris"]


def fiducials() -> Floats:
    """Return the left preauricular point, the nasion and the right preauricular point."""
    points, _ = mne.io.read_fiducials(str(_FOLDER / "fsaverage-fiducials.fif"), verbose="error")
    return np.array(
        [point["r"] for point in sorted(points, key=lambda point: point["ident"])], np.float64
    )
