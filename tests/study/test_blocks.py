"""Conditions that are blocks of one recording."""

import json
import subprocess
import sys

import numpy as np
import pytest
import yaml

from coupleflow.analyses.multimetric.files import SIGNALS
from coupleflow.cleaning.files import CLEANING
from coupleflow.cli.init import init
from coupleflow.coupling.files import COUPLING
from coupleflow.errors import InputError
from coupleflow.study.start import checked_plan
from coupleflow.study.warnings import warnings_of
from coupleflow.timeline import runs
from tests.helpers import plan_for, read_table, rules_to_run
from tests.recording_files import FORMATS, HZ, noise, opened_in, write_eeg, write_json, write_tsv

EVENTS = "onset duration trial_type"
CONDITIONS = {name: {"events": {"trial_type": name}} for name in ("closed", "open")}
EYES = {"entity": "condition", "case": "closed", "control": "open"}
GROUPS = {"column": "group", "case": "x", "control": "y", "condition": "closed"}
PERSON = "Quirinia_Zzyzx"


def blocks(root, name="closed"):
    return (runs(opened_in(root).in_blocks(name, {"Trial Type": [name]})) / HZ).tolist()


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([(1, 3, "closed"), (4, 5, "open"), (15, 9, "Closed")], [[1, 4], [15, 20]]),
        ([(1, 0, "closed"), (6, "n/a", "open"), (15, "n/a", "closed")], [[1, 6], [15, 20]]),
        ([(1, 0, "closed"), (3, 0, "closed"), (5, 0, "closed"), (7, 0, "end")], [[1, 7]]),
        (
            [(1, 0, "closed"), (2, 1, "blink"), (3, 1, "BAD"), (4, 0, "n/a"), (9, 4, "task")],
            [[1, 9]],
        ),
        ([(9, 0, "open"), (0, 0, "start"), (0, 0, "closed"), (3, 99, "boundary")], [[0, 9]]),
    ],
)
def test_a_block_lasts_its_duration_or_until_the_next(tmp_path, rows, expected):
    write_eeg(tmp_path, "edf", noise())
    write_tsv(tmp_path, "events.tsv", EVENTS, rows)
    assert blocks(tmp_path) == expected


@pytest.mark.parametrize("form", FORMATS)
def test_without_a_table_the_files_markers_serve(tmp_path, form):
    write_eeg(tmp_path, form, noise(), notes=[(2, 0, "closed"), (11, 0, "open")])
    assert (blocks(tmp_path), blocks(tmp_path, "open")) == ([[2, 11]], [[11, 20]])
    with pytest.raises(InputError, match=r"conditions\.shut\.events .* is .*closed, .*open"):
        blocks(tmp_path, "shut")


def write_study(folder):
    """Write a study in which O1 and O2 have alpha only with eyes closed, and return its config.

    Eyes are closed first in every other subject.
    """
    root, times = folder / "bids", np.arange(50 * HZ) / HZ
    for number, subject in enumerate("abcdefgh"):
        data, start = noise(seconds=50, seed=number), 25 * (number % 2)
        is_closed = (times >= start) & (times < start + 25)
        data[17:] += 1.5e-5 * is_closed * np.sin(2 * np.pi * 11.3 * times)
        write_eeg(root, FORMATS[number % 5], data, subject=subject, person=PERSON)
        rows = [(start, "n/a", "closed"), (25 - start, "n/a", "open")]
        write_tsv(root, "events.tsv", EVENTS, sorted(rows), subject)
    groups = "".join(
        f"sub-{subject}\t{'xy'[number // 4]}\n" for number, subject in enumerate("abcdefgh")
    )
    (root / "participants.tsv").write_text(f"participant_id\tgroup\n{groups}")
    return {
        "output": str(folder / "out"),
        "cohorts": {"study": {"bids": str(root)}},
        "conditions": CONDITIONS,
        "contrasts": {"eyes": EYES, "groups": GROUPS},
        "cleaning": {"low_components": 4, "high_components": 4},
        "sources": {"count": 30},
        "coupling": {"min_hz": 11.3, "max_hz": 23, "per_octave": 2},
    }


def test_a_run_may_hold_one_condition_but_a_subject_needs_both(tmp_path):
    config, folder = write_study(tmp_path), tmp_path / "bids/sub-a/eeg"
    (folder / "sub-a_task-rest_events.tsv").write_text("onset\ttrial_type\n0\tclosed\n")
    with pytest.raises(InputError, match=r"conditions\.open\.events matches no event of .*sub-a_"):
        plan_for(config)
    (folder / "sub-a_task-rest_run-2_eeg.edf").touch()
    (folder / "sub-a_task-rest_run-2_events.tsv").write_text("onset\ttrial_type\n0\topen\n")
    names = [recording.name for recording in plan_for(config).contrasts["eyes"].recordings[:2]]
    assert names == ["sub-a_task-rest_cond-closed", "sub-a_task-rest_run-2_cond-open"]


def test_a_block_that_is_too_short_is_named_at_the_start(tmp_path):
    config = write_study(tmp_path)
    write_tsv(tmp_path / "bids", "events.tsv", EVENTS, [(0, 1, "closed"), (1, 49, "open")], "c")
    with pytest.raises(InputError, match=r"sub-c_task-rest_eeg.*clean windows"):
        checked_plan(config)


def test_init_suggests_the_blocks(tmp_path):
    write_study(tmp_path)
    init(tmp_path / "bids", str(tmp_path / "study.yaml"))
    config = yaml.safe_load((tmp_path / "study.yaml").read_text())
    assert config["conditions"] == {name: {"events": {"trial_type": [name]}} for name in CONDITIONS}
    assert config["contrasts"]["closed-vs-open"] == EYES
    assert config["contrasts"]["y-vs-x"]["condition"] == "closed"
    config["multistage"]["components"] = 2
    checked_plan(config | {"output": str(tmp_path / "out")})


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(("seconds", "names"), [(1, []), (12, ["count", "rest"])])
def test_init_takes_only_long_annotations_for_blocks(tmp_path, form, seconds, names):
    notes = [(1, seconds, "rest"), (15, seconds, "count")]
    write_eeg(tmp_path / "bids", form, noise(seconds=30), notes=notes)
    init(tmp_path / "bids", str(tmp_path / "study.yaml"))
    offered = yaml.safe_load((tmp_path / "study.yaml").read_text()).get("conditions", {})
    kind = "Comment/" if form == "vhdr" else ""  # its markers have a type, too
    assert [*offered.values()] == [{"events": {"trial_type": [kind + name]}} for name in names]


@pytest.mark.analyses
def test_every_resting_analysis_gets_its_own_blocks_of_one_cleaning(tmp_path):
    config = write_study(tmp_path) | {
        "multistage": {"components": 2, "bag_size": 2, "bags": 50, "permutations": 9, "folds": 4},
        "multimetric": {"contrasts": ["eyes"], "folds": 4, "repeats": 1, "trials": 2},
        "richclub": {"contrasts": ["eyes"], "surrogates": 200, "folds": 4, "repeats": 1},
    }
    for name in ("multistage", "multimetric", "richclub"):
        config[name]["accuracy_permutations"] = 0
    jobs = rules_to_run(tmp_path, config)
    rules = ("clean", "lead_field", "choose_blocks", "coupling")
    assert [jobs.count(rule) for rule in rules] == [8, 8, 16, 16]
    (tmp_path / "study.yaml").write_text(f"# Zürich\n{yaml.safe_dump(config)}", "cp1252")
    command = [sys.executable, "-m", "coupleflow", "run", "study.yaml", "--cores", "2"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    for number, subject in enumerate("abcdefgh"):
        stem = tmp_path / f"out/recordings/study/sub-{subject}/eeg/sub-{subject}_task-rest_cond-"
        for name, is_first in (("closed", number % 2 == 0), ("open", number % 2 == 1)):
            bad = CLEANING.load(f"{stem}{name}_blocks.h5").bad_segment / HZ
            assert bad.tolist() == ([[0, 1], [25, 50]] if is_first else [[0, 25], [49, 50]])
            signals = SIGNALS.load(f"{stem}{name}_desc-multimetric_signals.h5")
            assert signals.data.shape[1] == 24 * HZ
        closed, opened = (COUPLING.load(f"{stem}{name}_coupling.h5").power for name in CONDITIONS)
        alpha, _, beta = np.max(closed / opened, axis=1)
        assert alpha > 1.8 > beta
    for analysis in ("multistage", "multimetric", "richclub"):
        summary = json.loads((tmp_path / f"out/{analysis}/eyes/summary.json").read_text())
        assert (summary["n_case"], summary["n_control"]) == (8, 8)
    rows = read_table(tmp_path / "out/recordings.tsv")
    assert [float(row["clean_seconds"]) for row in rows] == [24] * 16
    assert all("has no duration" in row["notes"] for row in rows)
    page = (tmp_path / "out/report.html").read_text()
    assert "has no duration" in page.split('id="row-1"')[1].split('id="row-2"')[0]
    assert "We analysed 8 EEG recordings" in page
    written = [
        path
        for key in ("out", ".snakemake")
        for path in (tmp_path / key).rglob("*")
        if path.is_file()
    ]
    assert [path for path in written if b"Zzyzx" in path.read_bytes()] == []
    assert "Zzyzx" not in done.stdout + done.stderr


def test_groups_of_blocks_are_checked_for_their_recordings_too(tmp_path):
    config = write_study(tmp_path)
    for subject in "abcd":
        write_json(tmp_path / "bids", subject=subject, PowerLineFrequency=60)
    (warning,) = [text for text in warnings_of(plan_for(config)) if "groups differ" in text]
    assert "Contrast groups: the groups differ in line frequency" in warning


def test_blocks_follow_a_corrected_cleaning(tmp_path):
    config, table = write_study(tmp_path), tmp_path / "fixes.tsv"
    header = "recording\tkind\titem\taction\tdecomposition\n"
    table.write_text(f"{header}sub-a_task-rest\tcomponent\tlow 1\tremove\tica-0\n")
    config["cohorts"]["study"]["corrections"] = str(table)
    plan, job = plan_for(config), {"cohort": "study", "name": "sub-a_task-rest_cond-open"}
    whole = f"{tmp_path}/out/corrected/study/sub-a/eeg/sub-a_task-rest"
    assert plan.cleaning.file_of_whole(job) == f"{whole}_cleaning.h5"
    assert plan.clean_files(job)["clean"] == f"{whole}_desc-clean_eeg.fif"
