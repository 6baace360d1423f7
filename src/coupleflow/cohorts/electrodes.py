"""Give each EEG channel a position."""

import re
from functools import cache
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray

from coupleflow.cohorts.bids import Recording, entities_of
from coupleflow.cohorts.hcp import TO_HEAD_AXES
from coupleflow.cohorts.sidecars import match_names, sidecar_rows
from coupleflow.cohorts.text import fold, number, read_json_object
from coupleflow.errors import InputError, listing

Positions = dict[str, NDArray[np.float64]]

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
_NOT_BRAIN = {"eog": r"[hvlr]?eog.*", "ecg": r"e[ck]g.*", "misc": r"(emg|exg|ref|gnd).*"}
# Ears and mastoids in the 10-05 system, but scalp channels in BioSemi's.
_EARS = r"[am][12](-[am][12])?"
_DEFAULT_MONTAGE = "colin27_1005"
_HEAD_RADIUS = 0.095
# Systems whose x points to the nose.
_NOSE_FIRST = ("ctf", "4dbti", "kityokogawa", "eeglab", "eeglab-hj")


def place_electrodes(
    raw: mne.io.BaseRaw,
    montage: str | None = None,
    measured: tuple[Positions, Positions] | None = None,
) -> dict[str, str]:
    """Take the first that is there: positions with landmarks, a template's positions by name,
    or positions without landmarks, whose origin could be anywhere.

    Channels that cannot serve as EEG get another type. Returns them, each with the reason.
    """
    set_aside = {}
    patterns = _NOT_BRAIN | ({} if montage or "A3" in raw.ch_names else {"bio": _EARS})
    for name in _eeg_names(raw):
        for kind, pattern in patterns.items():
            if re.fullmatch(pattern, _plain(name)):
                raw.set_channel_types({name: kind}, on_unit_change="ignore")
                set_aside[name] = "its name says that it is no brain channel"

    names, template = _eeg_names(raw), _template(montage or _DEFAULT_MONTAGE)
    own, landmarks = measured or _in_file(raw)
    own = {name: own[name] for name in names if name in own}
    by_name = {n: template["ch_pos"][_plain(n)] for n in names if _plain(n) in template["ch_pos"]}
    is_in_place = False
    if 2 * len(own) > len(names) and landmarks:
        unit = 10 ** round(np.log10(_HEAD_RADIUS / _sphere([*own.values()])[1]))
        chosen = {key: unit * at for key, at in landmarks.items()}
        chosen["ch_pos"] = {name: unit * at for name, at in own.items()}
        # Setting a montage would discard the file's head shape.
        is_in_place = measured is None and unit == 1
    elif 2 * len(own) > len(names) and 2 * len(by_name) <= len(names):
        chosen = _on_the_template(own)
    else:
        chosen = template | {"ch_pos": by_name}
    unplaced = [name for name in names if name not in chosen["ch_pos"]]
    if 2 * len(unplaced) > len(names):
        raise InputError(
            f"the channels {listing(unplaced)} have no position. Give them 10-05 names such as "
            "Fp1, name the cohort's montage, or add an electrodes.tsv."
        )
    raw.set_channel_types(dict.fromkeys(unplaced, "misc"), on_unit_change="ignore")
    if not is_in_place:
        raw.set_montage(mne.channels.make_dig_montage(**chosen))
    return set_aside | dict.fromkeys(unplaced, "its position is unknown")


def measured_positions(
    recording: Recording, names: list[str]
) -> tuple[Positions, Positions] | None:
    """From electrodes.tsv, with the landmarks of its coordsystem.json, in any one unit."""
    rows = sidecar_rows(recording, "electrodes.tsv", "name")
    own_name = match_names([row["name"] for row in rows], names)
    cells = {row["name"]: [number(row.get(axis, "")) for axis in "xyz"] for row in rows}
    points = {own_name[key]: np.array(cells[key]) for key in own_name if None not in cells[key]}
    if len({tuple(at) for at in points.values()}) < 4:
        return None
    space = entities_of(recording.sidecars("electrodes.tsv")[-1]).get("space")
    paths = recording.sidecars("coordsystem.json")
    paths = [path for path in paths if entities_of(path).get("space") in (space, None)]
    system = read_json_object(paths[-1]) if paths else {}
    frame = fold(str(system.get("EEGCoordinateSystem", "")))
    landmarks = {}
    if fold(str(system.get("AnatomicalLandmarkCoordinateSystem", frame))) == frame:
        units = (system.get(f"{kind}CoordinateUnits") for kind in ("AnatomicalLandmark", "EEG"))
        own_unit, unit = ({"m": 1000, "cm": 10, "mm": 1}.get(str(each)) for each in units)
        ratio = own_unit / unit if own_unit and unit else 1
        landmarks = {key: ratio * at for key, at in landmarks_in(system).items()}
    if frame in _NOSE_FIRST and not landmarks:
        points = {name: TO_HEAD_AXES @ at for name, at in points.items()}
    return points, landmarks


def landmarks_in(sidecar: dict[str, Any]) -> Positions:
    """lpa, nasion and rpa, or nothing unless all three are given."""
    given = sidecar.get("AnatomicalLandmarkCoordinates")
    named = {fold(key): at for key, at in given.items()} if isinstance(given, dict) else {}
    named.setdefault("nasion", named.get("nas"))
    try:
        points = np.array([named[key] for key in ("lpa", "nasion", "rpa")], np.float64)
    except (KeyError, ValueError, TypeError):
        return {}
    is_triangle = points.shape == (3, 3) and np.cross(*np.diff(points, axis=0)).any()
    return dict(zip(("lpa", "nasion", "rpa"), points, strict=True)) if is_triangle else {}


def _in_file(raw: mne.io.BaseRaw) -> tuple[Positions, Positions]:
    """Only FIF holds true landmarks. For other formats MNE makes them up."""
    places = {channel["ch_name"]: channel["loc"][:3].copy() for channel in raw.info["chs"]}
    known = {name: at for name, at in places.items() if np.isfinite(at).all() and at.any()}
    cardinal = [p for p in raw.info["dig"] or [] if p["kind"] == FIFF.FIFFV_POINT_CARDINAL]
    if len(cardinal) < 3 or not isinstance(raw, mne.io.Raw | mne.io.RawArray):
        return known, {}
    points = [point["r"] for point in sorted(cardinal, key=lambda point: point["ident"])]
    return known, dict(zip(("lpa", "nasion", "rpa"), points, strict=False))


def _sphere(points: Any) -> tuple[NDArray[np.float64], float]:
    """The centre and radius that fit best."""
    points = np.asarray(points)
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, np.sum(points**2, axis=1))[0][:3]
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())


def _on_the_template(own: Positions) -> dict[str, Any]:
    """Move and scale the positions, so that their sphere is that of the template's electrodes."""
    template = _template(_DEFAULT_MONTAGE)
    centre, radius = _sphere([*own.values()])
    new_centre, new_radius = _sphere([*template["ch_pos"].values()])
    moved = {name: new_centre + (at - centre) * new_radius / radius for name, at in own.items()}
    return template | {"ch_pos": moved}


def _eeg_names(raw: mne.io.BaseRaw) -> list[str]:
    return [raw.ch_names[index] for index in mne.pick_types(raw.info, eeg=True, exclude=())]


def _plain(name: str) -> str:
    """Reduce `EEG Fp1-REF` and `FP1.` to `fp1`."""
    plain = re.sub(r"^eeg[\s_-]*", "", name.strip().lower())
    return re.sub(r"-(ref|le|avg)$", "", plain).strip(". ")


@cache
def _template(name: str) -> dict[str, Any]:
    montage = mne.channels.make_standard_montage(name).get_positions()
    return montage | {"ch_pos": {_plain(name): at for name, at in montage["ch_pos"].items()}}


def layout_names() -> list[str]:
    return ["ten_twenty", *mne.channels.get_builtin_montages()]


def layout_raw(name: str) -> mne.io.RawArray:
    """No data, but a standard layout's electrodes where a recording of them would have them."""
    is_montage = name != "ten_twenty"
    names = mne.channels.make_standard_montage(name).ch_names if is_montage else TEN_TWENTY
    raw = mne.io.RawArray(np.zeros((len(names), 1)), mne.create_info(names, 1.0, "eeg"))
    has_usual_names = all(_plain(each) in _template(_DEFAULT_MONTAGE)["ch_pos"] for each in names)
    place_electrodes(raw, None if has_usual_names else name)
    return raw.pick("eeg")


def ear_channels(raw: mne.io.BaseRaw) -> list[str]:
    """Both earlobes or both mastoids, or the one that was recorded against the other."""
    own = {_plain(name): name for name in raw.ch_names}
    pairs = [("a1", "a2")] * ("a3" not in own) + [("m1", "m2"), ("tp9", "tp10")]
    found = max(([own[name] for name in pair if name in own] for pair in pairs), key=len)
    if not found or set(found) & set(raw.info["bads"]):
        raise InputError(
            "it has no good channels A1 and A2, M1 and M2, or TP9 and TP10. Set tms.reference to "
            "average."
        )
    return found
