"""Patterns of current that are the same for every cap and helmet, and how strong each one is."""

from functools import lru_cache

import numpy as np

from coupleflow.arrays import Floats
from coupleflow.cleaning.records import Cleaning
from coupleflow.sources import inverse
from coupleflow.sources.geometry import CENTRE, even_directions
from coupleflow.sources.records import LeadField
from coupleflow.stats.seeds import generator

MODES = 32
# Half the axes of an ellipsoid around the template's scalp, in metres.
_SCALP = np.array([0.092, 0.112, 0.100])
_SENSORS, _LOWEST_SENSOR = 300, -0.25
_NOISE_SHARE = 0.05


def spatial_modes(position_mm: Floats, datatype: str) -> Floats:
    """Return the orthonormal patterns that an ideal array of such sensors would see best.

    Their shape is (n_modes, n_sources, 3).
    """
    return _modes(np.asarray(position_mm, np.float64).tobytes(), datatype)


@lru_cache(2)
def _modes(position_mm: bytes, datatype: str) -> Floats:
    outwards = even_directions(_SENSORS)
    outwards = outwards[outwards[:, 2] > _LOWEST_SENSOR, None]
    offsets = CENTRE + _SCALP * outwards - np.frombuffer(position_mm).reshape(-1, 3) / 1000
    gain = offsets / np.linalg.norm(offsets, axis=2, keepdims=True) ** 3
    gain = np.cross(gain, outwards) if datatype == "meg" else gain - gain.mean(axis=0)
    gain = gain.reshape(len(gain), -1)
    power, mixtures = np.linalg.eigh(gain @ gain.T)
    # Very few sources have fewer modes, and the rest are 0.
    power[power < 1e-10 * power[-1]] = np.inf
    modes = (mixtures / np.sqrt(power))[:, : -MODES - 1 : -1].T @ gain
    # LAPACK's signs differ between machines, and a saved model depends on them.
    modes *= np.sign(modes @ generator(0, "modes").standard_normal(modes.shape[1]))[:, None]
    return modes.reshape(MODES, -1, 3)


def mode_filters(lead_field: LeadField, cleaning: Cleaning, frequencies: Floats) -> Floats:
    """Return filters for the modes of a minimum-norm estimate, in A·m.

    Their shape is (n_frequencies, n_modes, n_channels).
    """
    left, _, right = np.linalg.svd(lead_field.template_to_head[:3, :3])
    modes = spatial_modes(lead_field.position_mm, lead_field.datatype) @ (left @ right).T
    row_of = {name: row for row, name in enumerate(lead_field.channel)}
    gain = lead_field.gain[[row_of[name] for name in cleaning.channel]]
    filters, scale = [], cleaning.channel_scale
    for hz in frequencies:
        cleaned = np.tensordot(cleaning.at_frequency(hz)[0] / scale[:, None], gain, axes=1)
        vectors = inverse.minimum_norm(cleaned.transpose(1, 2, 0), _NOISE_SHARE)
        filters.append(np.tensordot(modes, vectors) / scale)
    return np.array(filters)
