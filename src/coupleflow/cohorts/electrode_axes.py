"""Which way a cloud of electrodes faces.

Axes are written as three letters, for where x, y and z point: Right or Left, Anterior or
Posterior, Superior or Inferior.
"""

import itertools
import re
from functools import cache
from typing import Any

import mne
import numpy as np
from mne_bids.config import BIDS_STANDARD_TEMPLATE_COORDINATE_SYSTEMS
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from coupleflow.arrays import Floats
from coupleflow.cohorts.electrode_names import DEFAULT_MONTAGE, template
from coupleflow.cohorts.settings import ALL_AXES
from coupleflow.cohorts.text import fold

Positions = dict[str, Floats]

HEAD_AXES = "RAS"
_DIRECTIONS = dict(zip("RASLPI", np.vstack([np.eye(3), -np.eye(3)]), strict=True))
_FACING_Y = ("CapTrak", "ElektaNeuromag", "NeuromagElektaMEGIN", "ChietiItab", "ACPC", "ScanRAS")
_SYSTEMS = dict.fromkeys(("ctf", "4dbti", "kityokogawa", "eeglab", "eeglab-hj"), "ALS") | {
    fold(name): HEAD_AXES for name in (*_FACING_Y, *BIDS_STANDARD_TEMPLATE_COORDINATE_SYSTEMS)
}
# Between an electrode's direction and that of its name.
_NEAR_DEGREES, _MARGIN_DEGREES = 25, 10
_FEWEST_FOR_SHAPE = 16
# Of the radius: how near a head comes to the template's shape, and how much worse it fits when
# it is turned round.
_HEAD_MISFIT, _TURNED_MARGIN, _TURNED_RATIO = 0.035, 0.01, 1.4
# The mean of directions that fill a quarter of a sphere lies 0.5 to the side.
_LOPSIDED = 0.3


def to_head_axes(axes: str) -> Floats:
    return np.column_stack([_DIRECTIONS[letter] for letter in axes])


def declared_axes(system: str, description: str) -> str | None:
    """Return the axes of a BIDS coordinate system, or letters like ALS in it or its description."""
    letters = {*re.findall(r"\b[A-Z]{3}\b", f"{system.upper()} {description}")} & {*ALL_AXES}
    return _SYSTEMS.get(fold(system)) or (letters.pop() if len(letters) == 1 else None)


def sphere(points: Any) -> tuple[Floats, float]:
    """Return the centre and radius of the sphere that fits the points best."""
    points = np.asarray(points)
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, np.sum(points**2, axis=1))[0][:3]
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())


def _unit(points: Floats) -> Floats:
    return points / np.linalg.norm(points, axis=-1, keepdims=True)


def _centred(points: Any) -> Floats:
    centre, radius = sphere(points)
    return (np.asarray(points) - centre) / radius


def axes_by_names(positions: Positions, expected: Positions, montage: str) -> str | None:
    """Return the axes that bring the electrodes where their names are, if only one set does."""
    if not (shared := [name for name in positions if name in expected]):
        return None
    actual, by_name = (
        _unit(np.array([points[name] for name in shared]) - sphere([*cap.values()])[0])
        for points, cap in ((positions, positions), (expected, template(montage)["ch_pos"]))
    )
    cosines = [np.vecdot(actual @ to_head_axes(axes).T, by_name) for axes in ALL_AXES]
    degrees = np.degrees(np.arccos(np.clip(cosines, -1, 1))).mean(axis=1)
    best, second = np.sort(degrees)[:2]
    is_clear = best < _NEAR_DEGREES and second > best + _MARGIN_DEGREES
    return ALL_AXES[int(degrees.argmin())] if is_clear else None


def axes_by_shape(positions: Positions) -> str | None:
    """Infer the axes from the cap's shape, or return None if it is unclear, as for an ideal sphere.

    None for an ideal sphere. No shape tells left from right, so they are taken as right-handed.
    """
    if len(positions) < _FEWEST_FOR_SHAPE:
        return None
    points = _centred([*positions.values()])
    turns = {axes: to_head_axes(axes) for axes in ALL_AXES if np.linalg.det(to_head_axes(axes)) > 0}
    upright = sorted(turns, key=lambda axes: -turns[axes][2] @ _unit(points).mean(axis=0))[:4]
    (best, axes), (second, _), *_ = sorted(
        (_misfit(points @ turns[candidate].T), candidate) for candidate in upright
    )
    is_clear = best < _HEAD_MISFIT and second > max(_TURNED_RATIO * best, best + _TURNED_MARGIN)
    return axes if is_clear else None


def is_upright(positions: Positions) -> bool:
    """Return whether the cap's top points up.

    A net that reaches down all round has no top to tell, and passes.
    """
    mean = _unit(_centred([*positions.values()])).mean(axis=0)
    return bool(np.linalg.norm(mean) < 0.15 or _unit(mean)[2] > 0.4)


def bare_side(positions: Floats) -> str | None:
    """Return the side of the head that electrodes in head coordinates leave bare, if any."""
    mean = _unit(positions - sphere(_template_scalp()[0])[0]).mean(axis=0)[:2]
    side = int(np.abs(mean).argmax())
    names = (("right", "left"), ("front", "back"))[side]
    return names[int(mean[side] > 0)] if np.linalg.norm(mean) > _LOPSIDED else None


def _shape_terms(directions: Floats) -> Floats:
    """Evaluate smooth functions on the sphere that are the same on the left and on the right."""
    powers = [
        exponents
        for exponents in itertools.product((0, 2, 4), range(5), range(5))
        if sum(exponents) in (3, 4)
    ]
    return np.prod(directions[:, None] ** np.array(powers), axis=2)


@cache
def _template_scalp() -> tuple[Floats, Floats]:
    """Return the template's electrodes in head coordinates, and the weights that give its radius.

    They are the weights of `_shape_terms`.
    """
    montage = template(DEFAULT_MONTAGE)
    scalp = np.array([*in_head_frame(montage["ch_pos"], montage).values()])
    points = _centred(scalp)
    return scalp, np.linalg.lstsq(_shape_terms(_unit(points)), np.linalg.norm(points, axis=1))[0]


def in_head_frame(positions: Positions, landmarks: Positions) -> Positions:
    matrix = mne.transforms.get_ras_to_neuromag_trans(
        *(landmarks[key] for key in ("nasion", "lpa", "rpa"))
    )
    return {name: matrix[:3, :3] @ position + matrix[:3, 3] for name, position in positions.items()}


def _misfit(points: Floats) -> float:
    """Return the RMS distance from the template's scalp, after the best pitch, scale and shift."""

    def heights(parameters: Floats) -> Floats:
        moved = (1 + parameters[1]) * Rotation.from_rotvec([parameters[0], 0, 0]).apply(
            points
        ) + parameters[2:]
        return np.linalg.norm(moved, axis=1) - _shape_terms(_unit(moved)) @ _template_scalp()[1]

    bound = np.array([0.5, 0.2, 0.3, 0.3, 0.3])
    fit = least_squares(heights, np.zeros(5), bounds=(-bound, bound), ftol=1e-3)
    return float(np.sqrt(np.mean(fit.fun**2)))
