"""Each format, and each oddity of a sidecar, gives the recording that a clean file gives."""

import json
import shutil

import mne
import mne_bids
import numpy as np
import pytest

from coupleflow.cleaning.raw import signals_of
from coupleflow.cohorts.header import read_header
from coupleflow.errors import InputError
from coupleflow.sources.alignment import fiducials_of
from tests.helpers import TEN_TWENTY, write_eeg_cohort
from tests.recording_files import opened_in, positions, recording_in

STEM = "sub-a/eeg/sub-a_task-rest"


@pytest.fixture
def root(tmp_path):
    return write_eeg_cohort(tmp_path / "bids", {"a": "x"}, seconds=10)


@pytest.mark.parametrize("extension", ["edf", "bdf", "set", "fif"])
def test_eeg_formats_hold_the_same_recording(root, tmp_path, extension):
    expected = opened_in(root)
    path = tmp_path / f"other/{STEM}_eeg.{extension}"
    path.parent.mkdir(parents=True)
    raw = expected.raw.copy().load_data()
    raw.save(path) if extension == "fif" else raw.export(path)
    opened = opened_in(tmp_path / "other")
    assert opened.channels == TEN_TWENTY
    np.testing.assert_allclose(opened.raw.get_data(), raw.get_data(), atol=1e-8)
    np.testing.assert_allclose(positions(opened), positions(expected), atol=1e-6)


def test_a_channels_table_is_read_as_meant(root):
    rows = [
        f"{name.upper()}.\t{('eeg', 'n/a')[k % 2]}\tmicroV\t" for k, name in enumerate(TEN_TWENTY)
    ]
    rows[:3] = ["EEG FP1\tVEOG\tmicroV\tgood", "fp2 \tMISC\tV\tn/a", "F7\tEEG\tuV\tBad "]
    text = "\r\n".join(["Name\ttype\tunits\tstatus", *reversed(rows), "Oz\tEEG\tuV\tbad"])
    (root / f"{STEM}_channels.tsv").write_text(text, "utf-8-sig")
    opened = opened_in(root)
    assert opened.channels == TEN_TWENTY[2:]
    assert (opened.raw.get_channel_types()[0], opened.raw.info["bads"]) == ("eog", ["F7"])
    assert opened.notes == ["channels.tsv lists Oz, which the file lacks"]


@pytest.mark.parametrize(
    ("ending", "text", "message"),
    [
        ("channels.tsv", "name\ttype\nE1\tEEG\n", "lists E1, but the file has Fp1"),
        ("events.tsv", "onset\tduration\ttrial_type\n1:30\t2\tBAD\n", "'BAD' at '1:30'"),
        ("eeg.json", '{"PowerLineFrequency": 50,}', "eeg.json is not valid JSON"),
    ],
)
def test_a_doubtful_sidecar_is_named(root, ending, text, message):
    (root / f"{STEM}_{ending}").write_text(text)
    with pytest.raises(InputError, match=message):
        opened_in(root)


def test_a_legacy_encoding_and_a_stray_quote_in_a_sidecar_lose_nothing(root):
    rows = 'name\tunits\tdescription\tstatus\nFp1\tµV\t"loose\tnoisy\nCz\tµV\tx\t"bad"\n'
    (root / f"{STEM}_channels.tsv").write_text(rows, "cp1252")
    opened = opened_in(root)
    assert opened.raw.info["bads"] == ["Cz"]
    assert opened.notes == ["channels.tsv has the status 'noisy', which is not taken as bad"]


def test_sidecars_are_inherited_and_the_nearest_wins(root):
    (root / "task-rest_eeg.json").write_text('{"PowerLineFrequency": "60"}', "utf-8-sig")
    assert read_header(recording_in(root)).line_hz == 50
    (root / f"{STEM}_eeg.json").write_text('{"TaskName": "rest"}')
    assert read_header(recording_in(root)).line_hz == 60


def test_events_mark_bad_samples(root):
    rows = "onset\tduration\ttrial_type\n1\t0,5\tBAD_muscle\n3\t2\tblink\n8\tn/a\tboundary\n"
    (root / f"{STEM}_events.tsv").write_text(rows)
    opened = opened_in(root)
    marked = signals_of(opened.raw, opened.channels, {}).marks.bad
    assert np.flatnonzero(marked).tolist() == [*range(128, 192), 1024]


@pytest.mark.parametrize(
    ("factor", "is_named"), [(1, False), (30, True), (1e6, True), (1e-6, True)]
)
def test_an_implausible_scale_is_named(root, factor, is_named):
    samples = root / f"{STEM}_eeg.eeg"
    (factor * np.fromfile(samples, np.float32)).astype(np.float32).tofile(samples)
    assert any("implausible" in note for note in read_header(recording_in(root)).notes) == is_named


@pytest.mark.parametrize(("factor", "declared"), [(1, "m"), (1000, "mm"), (1000, "m")])
def test_digitised_electrodes_may_be_in_any_unit_and_frame(root, factor, declared):
    template = opened_in(root)
    expected, landmarks = 0.95 * positions(template), 0.95 * fiducials_of(template.raw.info)

    def moved(points):
        return (factor * (points[:, [1, 2, 0]] + 0.03)).tolist()

    rows = "".join(
        f"{n}\t{x}\t{y}\t{z}\n" for n, (x, y, z) in zip(TEN_TWENTY, moved(expected), strict=True)
    )
    (root / "sub-a/eeg/sub-a_electrodes.tsv").write_text(
        f"name\tx\ty\tz\n{rows}EOG\tn/a\tn/a\tn/a\n"
    )
    np.testing.assert_array_equal(positions(opened_in(root)), positions(template))
    system = {
        "EEGCoordinateSystem": "Other",
        "EEGCoordinateUnits": declared,
        "AnatomicalLandmarkCoordinates": dict(
            zip(("LPA", "NAS", "RPA"), moved(landmarks), strict=True)
        ),
    }
    (root / "sub-a/eeg/sub-a_coordsystem.json").write_text(json.dumps(system))
    np.testing.assert_allclose(positions(opened_in(root)), expected, atol=1e-6)


def test_unknown_names_without_landmarks_are_put_on_the_template(root, tmp_path):
    expected = opened_in(root)
    raw = expected.raw.copy().rename_channels(lambda name: f"E{TEN_TWENTY.index(name)}")
    path = tmp_path / f"other/{STEM}_eeg.edf"
    path.parent.mkdir(parents=True)
    raw.export(path)
    # EEGLAB's axes: to the nose, to the left, up; in any unit, around any origin.
    points = 11 * (positions(expected) - [0, 0, 0.04])
    rows = "".join(f"E{k}\t{y}\t{-x}\t{z}\n" for k, (x, y, z) in enumerate(points))
    (path.parent / "sub-a_electrodes.tsv").write_text(f"name\tx\ty\tz\n{rows}")
    (path.parent / "sub-a_coordsystem.json").write_text('{"EEGCoordinateSystem": "EEGLAB"}')
    error = np.linalg.norm(positions(opened_in(tmp_path / "other")) - positions(expected), axis=1)
    assert error.max() < 0.015


def test_a_split_fif_is_one_recording(root, tmp_path):
    raw = mne.io.RawArray(np.random.default_rng(0).random((19, 60_000)), opened_in(root).raw.info)
    path = tmp_path / f"other/{STEM}_eeg.fif"
    path.parent.mkdir(parents=True)
    raw.save(path, split_size="3MB", split_naming="bids")
    recording = recording_in(tmp_path / "other")
    assert len(recording.files()) > 1
    assert read_header(recording).samples == 60_000


def real_meg(public_data, system):
    folder = public_data / "meg" / system
    if system == "4d":
        return mne.io.read_raw_bti(*(folder / f"test_{k}_linux" for k in ("pdf", "config", "hs")))
    if system == "kit":
        names = ("test.sqd", "test_mrk.sqd", "test.elp", "test.hsp")
        return mne.io.read_raw_kit(*(folder / name for name in names))
    return mne.io.read_raw(next(folder.glob("*.ds" if system == "ctf" else "*_sss.fif")))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("system", ["ctf", "4d", "neuromag", "kit"])
def test_each_meg_system_is_read_with_its_geometry(public_data, tmp_path, system):
    raw = real_meg(public_data, system)
    raw.info["bads"], raw.info["line_freq"] = [raw.copy().pick("mag").ch_names[5]], 60
    path = mne_bids.BIDSPath("a", task="rest", run="01", datatype="meg", root=tmp_path)
    mne_bids.write_raw_bids(raw, path)
    opened = opened_in(tmp_path)
    info, expected = (
        opened.raw.info,
        raw.copy().pick(["mag", "grad"] if system == "neuromag" else "mag"),
    )
    assert (opened.channels, info["bads"], opened.notes) == (
        expected.ch_names,
        raw.info["bads"],
        [],
    )
    np.testing.assert_array_equal(opened.raw.get_data(opened.channels), expected.get_data())
    np.testing.assert_allclose(info["dev_head_t"]["trans"], raw.info["dev_head_t"]["trans"])
    assert len(info["dig"]) == len(raw.info["dig"])
    assert (len(info["comps"]), info["line_freq"]) == (len(raw.info["comps"]), 60)


def test_4d_keeps_its_own_names_and_needs_its_head_shape(public_data, tmp_path):
    folder = tmp_path / "sub-a/meg/sub-a_task-rest_meg"
    folder.mkdir(parents=True)
    for name, source in (("c,rfDC", "pdf"), ("config", "config"), ("hs_file", "hs")):
        shutil.copyfile(public_data / f"meg/4d/test_{source}_linux", folder / name)
    (folder.parent / "sub-a_task-rest_channels.tsv").write_text("name\ttype\nA1\tMEGMAG\nX1\tECG\n")
    opened = opened_in(tmp_path)
    assert "A1" in opened.channels
    assert opened.raw.copy().pick("ecg").ch_names == ["X1"]
    (folder / "hs_file").unlink()
    with pytest.raises(InputError, match="a config and an hs_file; it has c,rfDC, config"):
        opened_in(tmp_path)


def test_kit_without_markers_is_refused(public_data, tmp_path):
    (tmp_path / "sub-a/meg").mkdir(parents=True)
    shutil.copyfile(
        public_data / "meg/kit/test.sqd", tmp_path / "sub-a/meg/sub-a_task-rest_meg.sqd"
    )
    with pytest.raises(InputError, match="does not say where the head was"):
        opened_in(tmp_path)
