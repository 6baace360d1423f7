import shutil

import mne
import numpy as np
import pytest

from coupleflow.cohorts.electrodes import Cap, place_electrodes
from coupleflow.cohorts.reading import open_recording
from coupleflow.errors import InputError
from tests.helpers import plan_for, write_eeg_cohort

TABLE = "participant_id\tgroup\nsub-01\tpatient\nsub-1\tcontrol\nsub-x\tpatient\n"


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()


@pytest.fixture
def root(tmp_path):
    touch(tmp_path, *(f"sub-{s}/eeg/sub-{s}_task-rest_eeg.edf" for s in ("01", "1", "x")))
    (tmp_path / "participants.tsv").write_text(TABLE)
    return tmp_path


def plan_of(root, contrast=None, **cohort):
    contrast = contrast or {"column": "group", "case": "patient", "control": "control"}
    config = {"cohorts": {"study": {"bids": str(root), **cohort}}, "contrasts": {"c": contrast}}
    return plan_for(config)


def groups_of(plan):
    return plan.contrasts["c"].subjects(True), plan.contrasts["c"].subjects(False)


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode(),
        TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.replace("\n", "\r").rstrip().encode(),
        TABLE.replace("\t", " \t ").replace("group", "Group").encode(),
        TABLE.replace("\t", ";").replace("\n", ";;\n;;;\n").encode(),
        TABLE.replace("sub-", "").replace("x\tpatient", 'x\t"Patient."').encode(),
    ],
)
def test_tables_are_read_as_meant(root, content):
    (root / "participants.tsv").write_bytes(content)
    assert groups_of(plan_of(root)) == (["sub-01", "sub-x"], ["sub-1"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE.replace("x\tpatient", "x\tn/a").encode(), r"no value for sub-x.*study\.exclude"),
        (TABLE.replace("sub-x\tpatient\n", "").encode(), "no value for sub-x"),
        (TABLE.replace("sub-x", "sub-X").encode(), "rows for 'sub-X' match no folder"),
        ((TABLE + "sub-1\tpatient\n").encode(), "line 5, lists sub-1 again"),
        ((TABLE + "sub-2\tpatient\t31\n").encode(), "line 5, has more cells"),
        (TABLE.replace("group", "diagnosis").encode(), "no column 'group'.*diagnosis"),
        (TABLE.replace("control", "hc").encode(), "control is 'control'.*from 'hc', 'patient'"),
        (b"PK\3\4\x14\0\6\0", "no text file"),
        (b"", "must begin with a header"),
    ],
)
def test_broken_tables_are_named(root, content, message):
    (root / "participants.tsv").write_bytes(content)
    with pytest.raises(InputError, match=message) as error:
        plan_of(root)
    assert "participants.tsv" in str(error.value)


def test_everybody_who_is_left_out_has_a_reason(root):
    touch(root, "sub-y/eeg/sub-y_task-rest_eeg.edf", "sub-z/eeg/sub-z_task-rest_eeg.edf")
    (root / "participants.tsv").write_text(TABLE + "sub-y\tsibling\nsub-gone\tcontrol\n")
    plan = plan_of(root, exclude=["z"])
    assert groups_of(plan) == (["sub-01", "sub-x"], ["sub-1"])
    assert plan.contrasts["c"].left_out == {
        "sub-gone": "has no recording of the chosen task",
        "sub-y": "belongs to neither group, but to 'sibling'",
        "sub-z": "listed in cohorts.study.exclude",
    }
    with pytest.raises(InputError, match=r"exclude: .* has no sub-7\."):
        plan_of(root, exclude=[7])


def test_only_real_recordings_are_found(root):
    touch(
        root,
        "sub-x/ses-b/eeg/sub-x_ses-b_task-rest_run-2_eeg.vhdr",
        "sub-x/ses-b/eeg/sub-x_ses-b_task-rest_run-2_eeg.eeg",
        "sub-x/ses-b/eeg/sub-x_ses-b_task-rest_run-1_channels.tsv",
        "sub-x/eeg/sub-x_task-other_eeg.edf",
        "sub-emptyroom/eeg/sub-emptyroom_task-rest_eeg.edf",
        "derivatives/sub-01/eeg/sub-01_task-rest_eeg.edf",
        "task-rest_eeg.json",
        "task-other_eeg.json",
    )
    with pytest.raises(InputError, match=r"study\.task is needed.*other, rest"):
        plan_of(root)
    with pytest.raises(InputError, match=r"has no resting\. Choose from other, rest"):
        plan_of(root, task="resting")
    plan = plan_of(root, task="rest")
    assert [len(member.recordings) for member in plan.contrasts["c"].members] == [1, 1, 2]
    files = plan.recordings["study", "sub-x_ses-b_task-rest_run-2"].files()
    assert [path.name[-12:] for path in files] == ["un-2_eeg.eeg", "n-2_eeg.vhdr", "est_eeg.json"]


def test_an_entity_can_hold_the_groups(root):
    touch(root, "sub-y/eeg/sub-y_task-count_eeg.edf")
    contrast = {"entity": "task", "case": "count", "control": "rest"}
    plan = plan_of(root, contrast, task=["rest", "count"])
    assert groups_of(plan) == (["sub-y"], ["sub-01", "sub-1", "sub-x"])


def test_the_group_can_be_a_pattern_of_the_id(root):
    touch(root, *(f"sub-{s}/eeg/sub-{s}_task-rest_eeg.edf" for s in ("hc1", "HC2", "pd1")))
    contrast = {"entity": "subject", "case": "sub-pd*", "control": "hc*"}
    assert groups_of(plan_of(root, contrast)) == (["sub-pd1"], ["sub-HC2", "sub-hc1"])
    with pytest.raises(InputError, match="both match hc1"):
        plan_of(root, contrast | {"case": "*1"})


def test_the_participants_can_be_a_table_elsewhere(root):
    (root / "participants.tsv").rename(root / "groups.csv")
    with pytest.raises(InputError, match="under the cohort's participants"):
        plan_of(root)
    assert groups_of(plan_of(root, participants=str(root / "groups.csv")))[1] == ["sub-1"]


def test_runs_sessions_and_versions_can_be_chosen(root):
    stems = ("ses-a_task-rest_run-01", "ses-a_task-rest_run-02", "ses-b_task-rest_run-01")
    touch(root, *(f"sub-x/{stem[:5]}/eeg/sub-x_{stem}_eeg.edf" for stem in stems))

    def names(**cohort):
        config = {"cohorts": {"study": {"bids": str(root), **cohort}}}
        return [name.removeprefix("sub-x_") for _, name in plan_for(config).recordings]

    assert names(session="a") == [*stems[:2]]
    assert names(run=1) == [stems[0], stems[2]]
    assert names(run=1, exclude=f"sub-x_{stems[0]}") == [stems[2]]
    touch(root, "sub-1/eeg/sub-1_task-rest_proc-clean_raw.fif")
    with pytest.raises(InputError, match=r"same recording\. Choose one with cohorts\.study\.proc"):
        names()
    assert names(processing="clean") == ["sub-1_task-rest_proc-clean"]
    assert len(names(processing="n/a")) == 6


def test_electrode_names_find_their_positions():
    odd = ["Fc5.", "EEG Fp1-REF", "FP2", "F3 ", "T3", "Cz..", "EXG1", "A1", "Photic"]
    raw = mne.io.RawArray(np.zeros((9, 2)), mne.create_info(odd, 100, "eeg"))
    assert set(place_electrodes(raw).set_aside) == {"EXG1", "A1", "Photic"}
    usual = mne.create_info(["FC5", "Fp1", "Fp2", "F3", "T7", "Cz"], 100, "eeg")
    usual.set_montage("colin27_1005")
    for ours, theirs in zip(raw.info["chs"][:6], usual["chs"], strict=True):
        np.testing.assert_allclose(ours["loc"][:3], theirs["loc"][:3], atol=1e-6)


def test_digitised_positions_are_kept_and_unknown_names_refused():
    montage = mne.channels.make_standard_montage("GSN-HydroCel-32")
    raw = mne.io.RawArray(np.zeros((33, 2)), mne.create_info(montage.ch_names, 100, "eeg"))
    with pytest.raises(InputError, match=r"E1, E2.*electrodes\.tsv"):
        place_electrodes(raw.copy())
    assert place_electrodes(raw.copy(), Cap("GSN-HydroCel-32")).set_aside == {}
    before = raw.set_montage(montage).info["chs"][32]["loc"][:3].copy()
    assert place_electrodes(raw).set_aside == {}
    np.testing.assert_array_equal(raw.info["chs"][32]["loc"][:3], before)


def test_channels_tsv_is_matched_by_name_and_participants_tsv_is_not_needed(tmp_path):
    root = write_eeg_cohort(tmp_path, {"a": "patient", "b": "control"})
    recording = plan_of(root).recordings["study", "sub-a_task-rest"]
    with open_recording(recording) as opened:
        before = opened.raw.get_data(["F7", "O2"])
    table = root / "sub-a/eeg/sub-a_task-rest_channels.tsv"
    header, *rows = table.read_text("utf-8-sig").splitlines()
    rows[2] = rows[2].replace("good", "bad")
    table.write_text("\n".join([header, *reversed(rows)]))
    (root / "participants.tsv").write_text("not\ta\ntable")
    with open_recording(recording) as opened:
        np.testing.assert_array_equal(opened.raw.get_data(["F7", "O2"]), before)
        assert opened.raw.info["bads"] == ["F7"]


@pytest.mark.parametrize(("kept", "message"), [(100_000, "not as long"), (300, "cannot be read")])
def test_a_truncated_file_is_named(public_data, tmp_path, kept, message):
    for subject in ("sub-01", "sub-84"):
        shutil.copytree(
            public_data / "moscow" / subject, tmp_path / subject, copy_function=shutil.copyfile
        )
    (tmp_path / "participants.tsv").write_text("participant_id\tgroup\n01\tcontrol\n84\tpatient\n")
    recording = plan_of(tmp_path).recordings["study", "sub-01_task-rest"]
    recording.path.write_bytes(recording.path.read_bytes()[:kept])
    with pytest.raises(InputError, match=f"sub-01_task-rest_eeg.edf: .*{message}"):
        open_recording(recording).__enter__()
