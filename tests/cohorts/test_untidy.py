"""Untidy files give what tidy ones give, and nothing of a person leaves a header."""

import shutil

import mne
import mne_bids
import numpy as np
import pytest

from coupleflow.cleaning.clean import take_as_clean
from coupleflow.cleaning.files import write_raw
from coupleflow.cleaning.raw import clean_raw, signals_of
from coupleflow.cohorts.bids import bids_recordings
from coupleflow.cohorts.formats.contents import RENAMED
from coupleflow.errors import InputError
from coupleflow.settings.file import config_warnings, read_config
from coupleflow.study.warnings import warnings_of
from coupleflow.timeline import marked_samples
from tests.cohorts.test_formats import real_meg
from tests.helpers import TEN_TWENTY, plan_for
from tests.recording_files import (
    FORMATS,
    HZ,
    header_in,
    noise,
    opened_in,
    path_in,
    recording_in,
    write_eeg,
    write_tsv,
)

PERSON = "Quirinia_Zzyzx"
MEG = ("ctf", "4d", "neuromag", "kit")


def saved_clean(opened, path):
    raw = opened.raw
    if raw.times[-1] < 6:  # the real MEG files are too short to be cleaned
        data = 1e-13 * np.random.default_rng(0).standard_normal((len(raw.ch_names), 7000))
        raw = mne.io.RawArray(data, raw.info)
    data, cleaning, _ = take_as_clean(signals_of(raw, opened.channels, {}))
    write_raw(path, clean_raw(data, cleaning, raw, 0))
    return mne.io.read_raw_fif(path)


def to_bids(raw, root, **options):
    raw.info["line_freq"] = 60
    datatype = "meg" if "meg" in raw else "eeg"
    path = mne_bids.BIDSPath("a", "1", "rest", run="01", datatype=datatype, root=root)
    return mne_bids.write_raw_bids(raw, path, **options)


@pytest.mark.parametrize("form", FORMATS)
def test_the_clean_file_names_nobody(tmp_path, form):
    path = write_eeg(tmp_path, form, noise(), person=f"{PERSON} F 03-FEB-1961 {PERSON}")
    assert PERSON.encode() in path.read_bytes()
    info = saved_clean(opened_in(tmp_path), tmp_path / "clean_eeg.fif").info
    assert b"Zzyzx" not in (tmp_path / "clean_eeg.fif").read_bytes()
    assert (info["subject_info"], info["meas_date"], info["line_freq"]) == (None, None, 50)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("system", MEG)
def test_a_clean_meg_file_has_its_geometry_but_no_name_date_or_face(public_data, tmp_path, system):
    to_bids(real_meg(public_data, system), tmp_path)
    opened = opened_in(tmp_path)
    original = opened.raw.info
    with original._unlock():
        for key in ("description", "experimenter", "proj_name", "acq_pars", "meas_file"):
            original[key] = PERSON
        original["subject_info"] = {"his_id": PERSON}
        original["proc_history"] = [
            step | {"experimenter": PERSON, "creator": PERSON} for step in original["proc_history"]
        ]
    opened.raw.add_proj(mne.preprocessing.compute_proj_hfc(original.copy())[:1] * (system == "4d"))
    for projector in original["projs"]:
        projector["desc"] = f"{PERSON}.fif : PCA-v1"
    clean = saved_clean(opened, tmp_path / "clean_meg.fif")
    info = clean.info
    assert b"Zzyzx" not in (tmp_path / "clean_meg.fif").read_bytes()
    assert info["meas_date"] is None
    assert not any("date" in step or "block_id" in step for step in info["proc_history"])
    np.testing.assert_allclose(
        info["dev_head_t"]["trans"], original["dev_head_t"]["trans"], atol=1e-6
    )
    shapes = [[p["r"][2] for p in header["dig"] if p["kind"] == 4] for header in (info, original)]
    assert shapes[0] == pytest.approx([height for height in shapes[1] if height > 0.01])
    if system == "neuromag":
        assert mne.compute_rank(clean, rank="info") == {"meg": 69}


@pytest.mark.parametrize("form", ["edf", "vhdr", "set"])
def test_no_error_quotes_a_name(tmp_path, form):
    path = write_eeg(tmp_path, form, noise(), **{"fdt": f"{PERSON}.fdt"} if form == "set" else {})
    if form == "edf":
        path.write_bytes(path.read_bytes()[:236] + b"Zzyzx   " + path.read_bytes()[244:])
    else:
        path.write_bytes(path.read_bytes().replace(path.stem.encode(), PERSON.encode()))
        path.with_suffix(".fdt" if form == "set" else ".eeg").unlink()
    with pytest.raises(InputError, match=r"cannot be read|with its samples, is missing") as error:
        opened_in(tmp_path)
    assert "Zzyzx" not in str(error.value)


@pytest.mark.parametrize("is_there", [False, True])
@pytest.mark.parametrize("form", ["vhdr", "set"])
def test_renamed_files_are_read_even_beside_those_of_the_old_name(tmp_path, form, is_there):
    options = {"fdt": f"{PERSON}.fdt"} if form == "set" else {}
    path = write_eeg(tmp_path, form, noise(seed=1), **options)
    for file in [*path.parent.glob("*_eeg.*")] * is_there:
        file.rename(file.with_stem(PERSON))
    write_eeg(tmp_path, form, noise(), notes=[(1, 1, "BAD")], **options)
    if form == "vhdr":
        path.write_bytes(path.read_bytes().replace(path.stem.encode(), PERSON.encode()))
    opened = opened_in(tmp_path)
    np.testing.assert_allclose(opened.raw.get_data(), noise(), atol=1e-10)
    assert (opened.notes, marked_samples(opened.raw).sum()) == ([RENAMED], HZ)


def test_renamed_parts_of_a_fif_are_one_recording(tmp_path):
    raw = mne.io.RawArray(noise(seconds=500), mne.create_info(TEN_TWENTY, HZ, "eeg"))
    raw.save(tmp_path / f"{PERSON}_raw.fif", split_size="3MB")
    parts = mne.io.read_raw(tmp_path / f"{PERSON}_raw.fif").filenames
    parts = [
        part.rename(path_in(tmp_path, f"split-0{number}_eeg.fif"))
        for number, part in enumerate(parts, 1)
    ]
    opened = opened_in(tmp_path)
    np.testing.assert_allclose(opened.raw.get_data(), raw.get_data(), atol=1e-10)
    assert (len(parts), opened.notes, len(opened.raw.annotations)) == (3, [RENAMED], 0)
    for lost, message in ((1, "do not follow each other"), (2, "last part is missing")):
        parts[lost].unlink()
        with pytest.raises(InputError, match=message):
            opened_in(tmp_path)


def test_an_edf_that_was_not_closed_and_has_no_units_is_read(tmp_path):
    path = write_eeg(tmp_path, "edf", noise(), units=["", "mV"] * 9 + ["UV"])
    path.write_bytes(path.read_bytes()[:236] + b"-1      " + path.read_bytes()[244:-100])
    write_tsv(tmp_path, "channels.tsv", "name units", [(name, "microV") for name in TEN_TWENTY])
    np.testing.assert_allclose(opened_in(tmp_path).raw.get_data(), noise()[:, :-HZ], atol=1e-8)
    assert len(header_in(tmp_path).notes) == 2


def test_a_renamed_ctf_folder_is_read(public_data, tmp_path):
    source = next(public_data.glob("meg/ctf/*.ds"))
    shutil.copytree(source, tmp_path / "sub-a/meg/sub-a_task-rest_meg.ds")
    opened = opened_in(tmp_path)
    np.testing.assert_array_equal(opened.raw.get_data(), mne.io.read_raw(source).get_data())
    assert opened.notes == [RENAMED]


def test_the_head_coils_of_4d_are_no_recording(public_data, tmp_path):
    folder = tmp_path / "sub-a/meg/sub-a_task-rest_meg"
    folder.mkdir(parents=True)
    for name, source in (("c,rfDC", "pdf"), ("config", "config"), ("hs_file", "hs")):
        shutil.copyfile(public_data / f"meg/4d/test_{source}_linux", folder / name)
    for name in ("e,rfhp1.0Hz.COH", "e,rfhp1.0Hz.COH1", ".DS_Store"):
        (folder / name).write_text("not the data")
    assert len(opened_in(tmp_path).channels) == 248
    (folder / "c,rfDC,fn50,o").touch()
    with pytest.raises(InputError, match="needs one data file"):
        opened_in(tmp_path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", ["EDF", "BDF", "BrainVision", "EEGLAB", *MEG])
def test_well_formed_data_sets_are_read_as_mne_bids_reads_them(request, tmp_path, form):
    if form in MEG:
        raw, options = real_meg(request.getfixturevalue("public_data"), form), {}
    else:
        info = mne.create_info([*TEN_TWENTY, "V"], HZ, ["eeg"] * 19 + ["eog"])
        raw = mne.io.RawArray(noise(20), info).set_montage("colin27_1005")
        options = {"format": form, "allow_preload": True}
    raw.info["bads"] = [raw.copy().pick("data").ch_names[-2]]
    raw.set_annotations(mne.Annotations([0.0625, 0.125], [0.0625, 0], ["BAD_x", "go"]))
    path = to_bids(raw, tmp_path, **options)
    if form == "4d":  # MNE-BIDS reads it only under the name that the system gives it
        (path.fpath / "test_pdf_linux").rename(path.fpath / "c,rfDC")
    theirs, opened = mne_bids.read_raw_bids(path), opened_in(tmp_path)
    ours, recording = opened.raw, opened.recording
    assert recording.path == path.fpath
    assert recording.entities == {"sub": "a", "ses": "1", "task": "rest", "run": "01"}
    for suffix in ("channels", "events"):
        nearest = recording.sidecars(f"{suffix}.tsv")[-1]
        assert (
            nearest
            == recording.sidecar(f"{suffix}.tsv")
            == path.find_matching_sidecar(suffix, ".tsv")
        )
    picks = mne.pick_types(theirs.info, ref_meg=False, exclude=(), **{path.datatype: True})
    assert opened.channels == [theirs.ch_names[pick] for pick in picks]
    np.testing.assert_array_equal(ours.get_data(opened.channels), theirs.get_data(opened.channels))
    for key in ("sfreq", "line_freq", "bads"):
        assert ours.info[key] == theirs.info[key]
    for name in opened.channels:
        places = [raw.info["chs"][raw.ch_names.index(name)]["loc"][:3] for raw in (ours, theirs)]
        np.testing.assert_allclose(*places, atol=1e-6)
    left_out = np.isnan(theirs.get_data(0, reject_by_annotation="NaN")[0])
    assert left_out.any() and np.sum(marked_samples(ours) != left_out) <= 2
    assert [event.names[0] for event in opened.events()] == ["go"]


def test_what_the_search_of_mne_bids_loses_is_found(tmp_path):
    names = ("sub-a_task-rest_eeg.edf", "sub-a_task-rest_rec-x_eeg.edf", "sub-a_task-b_eeg.edf")
    plain, odd, link = (path_in(tmp_path, "").with_name(name) for name in names)
    plain.touch(), odd.touch(), link.symlink_to("annex")
    assert link not in [
        bids_path.fpath for bids_path in mne_bids.find_matching_paths(tmp_path, tasks="b")
    ]
    found = {recording.path: recording.name for recording in bids_recordings(tmp_path)}
    assert found == {path: path.name.removesuffix("_eeg.edf") for path in (plain, odd, link)}


def test_another_runs_sidecar_is_not_taken(tmp_path):
    write_eeg(tmp_path, "edf", noise())
    write_tsv(tmp_path, "run-2_channels.tsv", "name status", [("Cz", "bad")])
    assert recording_in(tmp_path).sidecar("channels.tsv") is None


def plan_with(root, content, case="patient", control="control", column="group"):
    for subject in "abc":
        path_in(root, "eeg.edf", subject).touch()
    (root / "participants.tsv").write_bytes(content)
    contrast = {"column": column, "case": case, "control": control}
    return plan_for({"cohorts": {"study": {"bids": str(root)}}, "contrasts": {"c": contrast}})


ROWS = "sub-a\tpatient\nsub-b\tcontrol\nsub-c\tpatient\n"
TABLE = f"participant_id\tgroup\n{ROWS}"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (f"Participant\n\n\t\n{TABLE}", "header in line 4"),
        (f"Our list, 2024\n{TABLE}".replace("\t", ";"), "header in line 2"),
        (f"sep=,\n{TABLE}".replace("\t", ","), "header in line 2"),
        ("".join(f"\t{line}" for line in TABLE.splitlines(keepends=True)), None),
        (TABLE.replace("sub-c", "participant_id\tgroup\nsub-c"), None),
        (f"Participant ID\tGroup\n{ROWS}", "'Participant ID' is taken"),
        (f"ParticipantID\tgroup\tSubject\n{ROWS}", "'ParticipantID' is taken"),
        (f"Subject\tgroup\n{ROWS}", "'Subject' is taken"),
    ],
)
def test_the_header_of_a_table_is_found(tmp_path, text, note):
    plan = plan_with(tmp_path, text.encode())
    assert plan.contrasts["c"].subjects(True) == ["sub-a", "sub-c"]
    assert [note in warning for warning in warnings_of(plan)] == [True] * bool(note)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"Subject\tgroup\tParticipant\n{ROWS}", "each of 'Subject', 'Participant' could be"),
        (f"ID\tgroup\n{ROWS}", "header that has the column participant_id"),
        (f"{TABLE}group\tparticipant_id\n", "two different headers, in lines 1 and 5"),
    ],
)
def test_a_doubt_about_who_is_who_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        plan_with(tmp_path, text.encode())


@pytest.mark.parametrize(
    ("encoding", "case", "column"),
    [
        ("cp1252", "Patiënt", "Größe"),
        ("cp1250", "léčený", "group"),
        ("cp1251", "пациент", "группа"),
        ("cp932", "患者", "group"),
        ("gbk", "患者", "组别"),
        ("utf-16-le", "患者", "group"),
    ],
)
def test_the_configs_words_tell_a_tables_code_page(tmp_path, encoding, case, column):
    text = TABLE.replace("patient", case).replace("group", column)
    plan = plan_with(tmp_path, text.encode(encoding), case, column=column)
    assert plan.contrasts["c"].subjects(True) == ["sub-a", "sub-c"]


def test_a_row_that_was_added_in_utf8_stays_in_its_group(tmp_path):
    old, new = TABLE.replace("patient", "Patiënt").split("sub-c")
    plan = plan_with(tmp_path, old.encode("cp1252") + f"sub-c{new}".encode(), "Patiënt")
    assert plan.contrasts["c"].subjects(True) == ["sub-a", "sub-c"]


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1252", "Zürich – µV"),
        ("utf-16", "Łódź"),
        ("cp1251", "результаты исследования пациентов"),
    ],
)
def test_a_config_may_be_in_another_encoding(tmp_path, encoding, text):
    (path := tmp_path / "study.yaml").write_text(f"output: {text}\r\nseed: 1\r\n", encoding)
    assert read_config(path) == {"output": text, "seed": 1}
    assert [encoding in warning for warning in config_warnings(path)] == [True] * (
        encoding != "utf-16"
    )


def test_a_title_above_a_sidecar_is_told(tmp_path):
    write_eeg(tmp_path, "edf", noise())
    path_in(tmp_path, "channels.tsv").write_text("Our cap\nname\tstatus\nCz\tbad\n")
    assert opened_in(tmp_path).raw.info["bads"] == ["Cz"]
    (note,) = header_in(tmp_path).notes
    assert note.startswith("channels.tsv has its header in line 2")
