"""Sensor geometry and field patterns.

Brain fields come from a sphere, not from the head model that the analysis will assume.
"""

import mne
import numpy as np
from scipy.spatial.transform import Rotation

from coupleflow.arrays import Floats
from coupleflow.sources import template
from coupleflow.sources.alignment import align_template
from coupleflow.sources.geometry import CENTRE

# Where each helmet's origin sits in head coordinates when the template head is well inside.
_HELMET_ORIGIN = {
    "ctf151": (0.0, 0.010, 0.062),
    "ctf275": (0.0, 0.010, 0.062),
    "neuromag": (0.0, -0.002, 0.056),
}
AXIAL_BASELINE = 0.05


def seated_head(system: str, sampling_hz: float, rng: np.random.Generator) -> mne.Info:
    """Return a real helmet around a head of its own size and position."""
    info = mne.channels.read_meg_canonical_info(system)
    with info._unlock():
        info.update(sfreq=sampling_hz, lowpass=sampling_hz / 2)
    device_to_head = np.eye(4)
    device_to_head[:3, :3] = Rotation.from_rotvec(rng.uniform(-2, 2, 3), degrees=True).as_matrix()
    device_to_head[:3, 3] = _HELMET_ORIGIN[system] + rng.uniform(-0.003, 0.003, 3)
    info["dev_head_t"] = mne.Transform("meg", "head", device_to_head)
    left, nasion, right = template.fiducials() * rng.uniform(0.94, 1.0)
    fiducials = mne.channels.make_dig_montage(lpa=left, nasion=nasion, rpa=right)
    return info.set_montage(fiducials)


def brain_patterns(info: mne.Info, positions_mm: Floats, angles: Floats) -> Floats:
    """Return the fields (n_channels, n_dipoles) of 1 A·m dipoles.

    Each is turned by its angle in its tangent plane.
    """
    to_head = align_template(info).template_to_head
    positions = mne.transforms.apply_trans(to_head, positions_mm / 1000)
    centre = mne.transforms.apply_trans(to_head, CENTRE)
    east = np.cross([0.0, 0.0, 1.0], positions - centre)
    north = np.cross(positions - centre, east)
    east, north = (axis / np.linalg.norm(axis, axis=1, keepdims=True) for axis in (east, north))
    moments = np.cos(angles)[:, None] * east + np.sin(angles)[:, None] * north
    forward = mne.make_forward_solution(
        info,
        trans=None,
        src=mne.setup_volume_source_space(pos={"rr": positions, "nn": moments}),
        bem=mne.make_sphere_model(centre, head_radius=None),
        eeg=False,
    )
    gain = forward["sol"]["data"].reshape(-1, len(positions), 3)
    return np.einsum("csd,sd->cs", gain, moments)


def outside_pattern(
    info: mne.Info, position: tuple[float, float, float], moment: tuple[float, float, float]
) -> Floats:
    """Return the field of a current outside the brain, given in head coordinates; its peak is 1."""
    coils = np.array([channel["loc"] for channel in info["chs"]])
    places = mne.transforms.apply_trans(info["dev_head_t"], coils[:, :3])
    normals = mne.transforms.apply_trans(info["dev_head_t"], coils[:, 9:], move=False)

    def flux(points: Floats) -> Floats:
        offset = points - position
        field = np.cross(moment, offset) / np.linalg.norm(offset, axis=1, keepdims=True) ** 3
        return np.sum(field * normals, axis=1)

    pattern = flux(places) - flux(places + AXIAL_BASELINE * normals)
    return pattern / np.abs(pattern).max()
