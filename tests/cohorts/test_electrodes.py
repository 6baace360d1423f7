"""Each electrode lands where it was, or the user is asked."""

import mne
import numpy as np
import pytest
import scipy.io

from coupleflow.errors import InputError
from tests.helpers import TEN_TWENTY
from tests.recording_files import (
    FORMATS,
    noise,
    opened_in,
    positions,
    write_eeg,
    write_json,
    write_tsv,
)

BIOSEMI = mne.channels.make_standard_montage("biosemi64").ch_names
WIRES = [f"{bank}{number}" for bank in "AB" for number in range(1, 33)]
NUMBERED = [f"N{number}x" for number in range(64)]
TURNS = {
    "RAS": lambda x, y, z: (x, y, z),
    "ALS": lambda x, y, z: (y, -x, z),
    "LPS": lambda x, y, z: (-x, -y, z),
    "PRS": lambda x, y, z: (-y, x, z),
    "RSP": lambda x, y, z: (x, z, -y),
    "ARS": lambda x, y, z: (y, x, z),
}
CHAINS = ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fz Cz Pz")
PAIRS = [pair for chain in map(str.split, CHAINS) for pair in zip(chain, chain[1:], strict=False)]  # noqa: RUF007


def standard(names, montage="colin27_1005"):
    info = mne.create_info(names, 1, "eeg").set_montage(montage)
    return np.array([channel["loc"][:3] for channel in info["chs"]])


def write_cap(root, names, axes="RAS", montage="colin27_1005", **system):
    write_eeg(root, "edf", noise(64, 2), names)
    points = 1000 * standard(BIOSEMI, montage) + [3, -20, 35]
    rows = [(name, *TURNS[axes](*at)) for name, at in zip(names, points, strict=True)]
    write_tsv(root, "electrodes.tsv", "name x y z", rows)
    write_json(root, "coordsystem.json", **system)


def worst_miss(root, **cohort):
    return np.linalg.norm(positions(opened_in(root, **cohort)) - standard(BIOSEMI), axis=1).max()


@pytest.mark.parametrize(
    ("axes", "system", "description"),
    [
        ("RAS", "CapTrak", ""),
        ("RAS", "MNI152NLin2009aSym", ""),
        ("ALS", "CTF", ""),
        ("ALS", "EEGLAB-HJ", ""),
        ("LPS", "Other", "LPS orientation, in mm"),
    ],
)
def test_a_declared_frame_is_honoured(tmp_path, axes, system, description):
    write_cap(
        tmp_path,
        NUMBERED,
        axes,
        EEGCoordinateSystem=system,
        EEGCoordinateSystemDescription=description,
    )
    assert worst_miss(tmp_path) < 0.015
    assert opened_in(tmp_path).notes == []


@pytest.mark.parametrize("system", ["Other", "CapTrak"])
@pytest.mark.parametrize("axes", ["ALS", "LPS", "PRS", "RSP", "ARS"])
def test_a_turned_cap_is_asked_about_and_the_answer_taken(tmp_path, axes, system):
    write_cap(tmp_path, NUMBERED, axes, EEGCoordinateSystem=system)
    with pytest.raises(InputError, match="Set the cohort's electrode_axes"):
        opened_in(tmp_path)
    assert worst_miss(tmp_path, electrode_axes=axes.lower()) < 0.015


def test_only_a_heads_shape_can_vouch_for_undeclared_axes(tmp_path):
    write_cap(tmp_path, NUMBERED)
    assert worst_miss(tmp_path) < 0.015
    assert "taken as RAS, by their shape" in opened_in(tmp_path).notes[0]
    write_cap(tmp_path, NUMBERED, montage="biosemi64")
    with pytest.raises(InputError, match="nothing says which way"):
        opened_in(tmp_path)


@pytest.mark.parametrize("axes", ["ALS", "LPS", "RSP", "ARS"])
def test_a_few_names_overrule_a_wrong_frame(tmp_path, axes):
    pairs = zip(BIOSEMI, NUMBERED, strict=True)
    names = [name if name in ("Fz", "C3", "Oz", "T8") else number for name, number in pairs]
    write_cap(tmp_path, names, axes, EEGCoordinateSystem="CapTrak")
    assert worst_miss(tmp_path) < 0.015
    assert f"taken as {axes}, by the names" in opened_in(tmp_path).notes[0]


def test_landmarks_of_another_frame_do_not_turn_the_cap(tmp_path):
    landmarks = {"LPA": [-79, -20, 35], "NAS": [3, 90, 35], "RPA": [85, -20, 35]}
    write_cap(tmp_path, BIOSEMI, "ALS", AnatomicalLandmarkCoordinates=landmarks)
    assert worst_miss(tmp_path) < 1e-6
    assert "placed by name" in opened_in(tmp_path).notes[0]
    write_cap(tmp_path, NUMBERED, "ALS", AnatomicalLandmarkCoordinates=landmarks)
    with pytest.raises(InputError, match="landmarks do not fit"):
        opened_in(tmp_path)
    write_cap(tmp_path, NUMBERED, AnatomicalLandmarkCoordinates=landmarks)
    assert worst_miss(tmp_path) < 1e-6


@pytest.mark.parametrize("form", FORMATS)
def test_the_wires_of_an_amplifier_find_their_electrodes(tmp_path, form):
    write_eeg(tmp_path, form, noise(65, 2), [*WIRES[::-1], "EXG1"])
    expected = standard(BIOSEMI, "biosemi64")[::-1]
    np.testing.assert_allclose(positions(opened_in(tmp_path, montage="biosemi64")), expected)
    assert "half of the head bare" in opened_in(tmp_path, montage="biosemi128").notes[0]
    assert "29 more have no position" in opened_in(tmp_path, montage="biosemi32").notes[0]
    if form != "bdf":
        with pytest.raises(InputError, match="montage, which is biosemi64"):
            opened_in(tmp_path)
        write_json(tmp_path, Manufacturer="BioSemi")
    np.testing.assert_allclose(positions(opened_in(tmp_path)), expected)
    assert "taken for the cap biosemi64" in opened_in(tmp_path).notes[0]


@pytest.mark.parametrize("spelling", ["E{}", "EEG {:03}", "Ch{}", "E{}-Cz", "Chan {}"])
def test_numbered_channels_find_a_numbered_montage(tmp_path, spelling):
    write_eeg(tmp_path, "edf", noise(32, 2), [spelling.format(at) for at in range(1, 33)])
    expected = standard([f"E{at}" for at in range(1, 33)], "GSN-HydroCel-32")
    np.testing.assert_allclose(positions(opened_in(tmp_path, montage="GSN-HydroCel-32")), expected)


@pytest.mark.parametrize(
    ("pattern", "side"), [(r"\D+[13579z]", "right"), (r"(P|O|I|CP|TP).*", "front"), (".*", None)]
)
def test_a_bare_half_of_the_head_is_noticed(tmp_path, pattern, side):
    names = [BIOSEMI[at] for at in mne.pick_channels_regexp(BIOSEMI, f"{pattern}$")]
    write_eeg(tmp_path, "edf", noise(len(names), 2), names)
    assert [note.split()[4] for note in opened_in(tmp_path).notes] == [side] * bool(side)


def test_sidecars_may_leave_out_the_reference_that_names_end_in(tmp_path):
    names = [f"{name}-A2" for name in (*TEN_TWENTY, "A1")]
    write_eeg(tmp_path, "edf", noise(22, 2), [*names, "F7-F8", "Fp1-Fp2"])
    write_tsv(tmp_path, "channels.tsv", "name status", [("Pz", "bad"), ("Cz", "good")])
    opened = opened_in(tmp_path)
    np.testing.assert_allclose(positions(opened), standard(TEN_TWENTY))
    assert (opened.raw.info["bads"], [*opened.set_aside]) == (
        ["Pz-A2"],
        ["A1-A2", "F7-F8", "Fp1-Fp2"],
    )


@pytest.mark.parametrize("has_positions", [False, True])
@pytest.mark.parametrize(
    "names",
    [
        *(
            [pattern.format(*pair) for pair in PAIRS]
            for pattern in ("{}-{}", "EEG {} - {}", "{}{}", "{}:{}")
        ),
        [f"S{at}-S{at + 1}" for at in range(14)],
        [f"{name}-A{1 + at % 2}" for at, name in enumerate(TEN_TWENTY[:14])],
    ],
    ids=lambda names: names[0],
)
def test_bipolar_channels_are_refused_as_such(tmp_path, names, has_positions):
    write_eeg(tmp_path, "vhdr", noise(14, 2), names)
    if has_positions:
        rows = [(name, *at) for name, at in zip(names, standard(TEN_TWENTY), strict=False)]
        write_tsv(tmp_path, "electrodes.tsv", "name x y z", rows)
    with pytest.raises(InputError, match=r"are bipolar.*referential montage"):
        opened_in(tmp_path)


def test_sidecars_too_can_tell_that_channels_are_bipolar(tmp_path):
    write_eeg(tmp_path, "edf", noise(19, 2))
    write_json(tmp_path, EEGReference="Cz; the EOG is bipolar")
    write_tsv(tmp_path, "channels.tsv", "name reference", [(name, "Cz") for name in TEN_TWENTY])
    assert opened_in(tmp_path).channels == TEN_TWENTY
    write_tsv(tmp_path, "channels.tsv", "name reference", dict(PAIRS).items())
    with pytest.raises(InputError, match="are bipolar"):
        opened_in(tmp_path)
    write_json(tmp_path, EEGReference="Longitudinal bipolar")
    with pytest.raises(InputError, match="sidecar says that its channels are bipolar"):
        opened_in(tmp_path)


@pytest.mark.parametrize(("nose", "axes"), [("+X", "ALS"), ("+Y", "RAS"), ("-X", "PRS")])
def test_eeglab_says_where_the_nose_is(tmp_path, nose, axes):
    path, ideal = write_eeg(tmp_path, "set", noise(64, 2), NUMBERED), standard(BIOSEMI, "biosemi64")
    rows = [(name, *TURNS[axes](*1000 * at)) for name, at in zip(NUMBERED, ideal, strict=True)]
    content = {key: variable for key, variable in scipy.io.loadmat(path).items() if key[0] != "_"}
    content["chanlocs"] = np.array(rows, [(key, object) for key in ("labels", "X", "Y", "Z")])
    scipy.io.savemat(path, content | {"chaninfo": {"nosedir": nose}}, appendmat=False)
    assert worst_miss(tmp_path) < 0.035
