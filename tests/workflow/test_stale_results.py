"""Each known way in which an old result could pass for a new one."""

import json
import os
import re
import shutil
import subprocess
import sys
import time

import pytest

from tests.helpers import CLONE, write_matrices
from tests.workflow.small_study import CONTRAST, FULL_QUEUE, SmallStudy, printed_by


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = SmallStudy.new(tmp_path_factory.mktemp("stale"))
    study.run()
    return study


@pytest.fixture
def study(finished, tmp_path):
    return finished.copied_to(tmp_path)


def rules_redone(study, *options, **settings):
    printed = study.run("-n", *options, **settings)
    return {*re.findall(r"^(?:local)?rule (\w+):", printed, re.MULTILINE)} - {"all"}


ANALYSIS = {f"stacking_{name}" for name in ("features", "shard", "result", "model")} | {
    "summary",
    "report",
}


def test_a_finished_study_is_finished_from_any_working_directory(finished):
    printed = finished.run(place="elsewhere")
    assert "Nothing was left to do" in printed
    assert f"Report: {finished.output}/report.html" in printed
    assert not [*finished.output.rglob("OUTDATED.txt")]


def test_a_refused_run_leaves_old_results_marked_and_to_be_redone(study):
    study.config["contrasts"]["c"]["column"] = "other"
    cluster = study.refusing(FULL_QUEUE) | {"COUPLEFLOW_WAIT_MINUTES": "0"}
    assert "Report:" not in study.run("--profile", "slurm", code=1, **cluster)
    assert "    summary.json" in study.summary.with_name("OUTDATED.txt").read_text()
    assert "    report.html" in (study.output / "OUTDATED.txt").read_text()
    assert rules_redone(study) == ANALYSIS


@pytest.mark.parametrize("engine", ["on", "off"])
def test_a_copy_that_is_put_back_is_redone_whatever_the_triggers(finished, study, engine):
    study.relabel(0, 2)
    study.run(study.summary)
    assert json.loads(study.summary.read_text())["n_case"] == 9
    shutil.copytree(finished.output, study.output, dirs_exist_ok=True)
    options = ("--rerun-triggers", "mtime")
    assert rules_redone(study, *options, COUPLEFLOW_ENGINE=engine) >= ANALYSIS


def test_a_single_file_that_is_replaced_is_redone(study):
    statistics = study.summary.with_name("statistics.json")
    status = statistics.stat()
    statistics.write_text(statistics.read_text().replace("7", "9"))
    os.utime(statistics, ns=(status.st_atime_ns, status.st_mtime_ns))
    printed = study.run("-n")
    assert "Redoing stacking_result (1): its files were changed or replaced" in printed
    assert "rule stacking_shard:" not in printed


def test_snakemakes_report_refuses_old_results(study):
    study.relabel(0)
    assert "is out of date" in study.run("--report", "all.zip", code=1)
    assert not (study.folder / "work/all.zip").exists()


def test_no_report_rests_on_a_file_that_changed_during_the_run(study):
    study.relabel(0)
    since, process = time.time(), study.start()
    study.wait_for_jobs(process, 1, since)
    matrix = next(study.data.glob("sub-0x3/*alpha*"))
    matrix.write_text(matrix.read_text().replace("0.6", "0.7"))
    printed = printed_by(process, code=1)
    assert "sub-0x3_task-rest_matrices.h5 is out of date: files that it reads" in printed
    assert not (study.output / "report.html").exists()


def test_a_removed_contrast_is_marked_and_its_model_still_serves(study):
    model = study.summary.with_name("model.h5")
    content, study.config["contrasts"] = model.read_bytes(), {"d": CONTRAST | {"column": "other"}}
    study.config["cohorts"]["study"]["exclude"] = ["0x1"]
    printed = study.run()
    assert "No longer part of the study, and marked by OUTDATED.txt" in printed
    notes = {
        str(path.parent.relative_to(study.output)): path for path in study.output.rglob("OUTD*")
    }
    assert notes.keys() == {"stacking/c", "matrices/study"}
    assert {"model.h5", "summary.json"} <= {*notes["stacking/c"].read_text().split()}
    assert re.findall(r"sub-\w+?_", notes["matrices/study"].read_text()) == ["sub-0x1_"]
    assert model.read_bytes() == content

    del study.config["stacking"], study.config["cohorts"]["study"]["exclude"]
    study.run(study.output / "dataset_description.json")
    assert (study.output / "stacking/d/OUTDATED.txt").exists()
    assert not notes["matrices/study"].exists()


def test_a_model_of_the_same_study_is_applied_once_it_is_made_anew(study):
    write_matrices(study.folder / "others", 4, 1)
    model = study.summary.with_name("model.h5")
    study.config["cohorts"]["others"] = {"matrices": str(study.folder / "others")}
    study.config["apply"] = {"new": {"model": str(model), "cohort": "others"}}
    earlier = model.read_bytes()
    study.relabel(0)
    assert "Report:" in study.run()
    assert model.read_bytes() != earlier
    assert not [*study.output.rglob("OUTDATED.txt")]


def test_a_second_run_on_the_same_output_is_refused(study):
    study.relabel(0)
    submissions = study.folder / "programs/asked"
    first = study.start("--profile", "slurm", **study.refusing(FULL_QUEUE))
    while not submissions.exists():
        assert first.poll() is None
        time.sleep(0.05)
    try:
        printed = study.run(place="elsewhere", code=1)
    finally:
        first.terminate()
    assert printed.splitlines()[-1].startswith(f"Another run is writing to {study.output} (process")
    # SIGTERM ends the wait for the queue.
    assert "QOSMaxSubmitJobPerUserLimit" in printed_by(first, code=1)


def test_plain_snakemake_needs_no_profile_for_it(study):
    study.run("-n")
    study.relabel(0)
    command = [sys.executable, "-m", "snakemake", "-s", CLONE / "Snakefile", "-n"]
    command += ["--configfile", "study.yaml"]
    done = subprocess.run(command, cwd=study.folder / "work", capture_output=True, text=True)
    assert "rule stacking_features:" in done.stdout + done.stderr
