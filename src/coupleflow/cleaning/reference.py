"""EEG references, as matrices over the channels. MEG passes through them unchanged."""

import mne
import numpy as np

from coupleflow.arrays import Floats
from coupleflow.cleaning.records import HEAD_CENTRE, Sensors
from coupleflow.cleaning.splines import directions_of

_HEAD_RADIUS = 0.095
_DIPOLE_SPACING, _FARTHEST_DIPOLE = 0.02, 0.075
# Of the lead field's largest singular value. Weaker patterns would only carry sensor noise.
_WEAKEST_PATTERN = 0.01


def average_reference(sensors: Sensors) -> Floats:
    is_eeg = sensors.types == "eeg"
    return np.eye(len(is_eeg)) - np.outer(is_eeg, is_eeg) / max(is_eeg.sum(), 1)


def from_average(sensors: Sensors, reference: str) -> Floats:
    """Return the matrix that takes data from the average reference to `average` or `rest`.

    REST (Yao 2001) explains them by dipoles, whose mean potential against infinity it adds back.
    """
    same = np.eye(len(sensors.names))
    if reference == "average" or "eeg" not in sensors.types:
        return same
    gain = sphere_gain(sensors.positions)
    mean = gain.mean(axis=0)
    return same + mean @ np.linalg.pinv(gain - mean, rtol=_WEAKEST_PATTERN)


def sphere_gain(positions: Floats, dipoles: Floats | None = None) -> Floats:
    """Return potentials against infinity in a layered sphere, as (n_channels, 3 * n_dipoles).

    By default the dipoles fill the brain. All points are in head coordinates.
    """
    if dipoles is None:
        lattice = _DIPOLE_SPACING * (np.indices((8, 8, 8)).reshape(3, -1).T - 3.5)
        dipoles = HEAD_CENTRE + lattice[np.linalg.norm(lattice, axis=1) < _FARTHEST_DIPOLE]
    on_scalp = HEAD_CENTRE + _HEAD_RADIUS * directions_of(positions)
    places = {str(number): at for number, at in enumerate(on_scalp)}
    with mne.use_log_level("error"):
        info = mne.create_info([*places], 1.0, "eeg")
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        forward = mne.make_forward_solution(
            info,
            trans=None,
            src=mne.setup_volume_source_space(pos={"rr": dipoles, "nn": directions_of(dipoles)}),
            bem=mne.make_sphere_model(HEAD_CENTRE, _HEAD_RADIUS),
        )
    return forward["sol"]["data"].astype(np.float64)
