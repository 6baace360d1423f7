"""What `coupleflow run` shows, and which changes make it redo a recording."""

import io
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import h5py
import pytest
from rich.console import Console

from coupleflow.cli.display import Display, Progress
from coupleflow.errors import InputError
from coupleflow.study.export import export
from tests.helpers import write_eeg_cohort
from tests.upgrades.study import coupleflow

CONFIG = {
    "cohorts": {"study": {"bids": "data"}},
    "sources": {"count": 20},
    "coupling": {"min_hz": 8, "max_hz": 10},
}
STEM = "data/sub-a/eeg/sub-a_task-rest"


def test_the_time_left_follows_the_pace_so_far():
    now = [0.0]
    progress = Progress([("cleaning", 1.0)] * 500 + [("coupling", 3.0)] * 500, 2, lambda: now[0])
    assert progress.seconds_left(progress.whole) == 1000
    now[0] = 750  # three times as slow as estimated
    progress.add([("cleaning", 1.0)] * 500)
    assert progress.seconds_left(progress.whole) == pytest.approx(3 * 750, rel=0.15)
    assert progress.line() == "25% after 12 min, about 33 min left: cleaning 500/500"


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_long_study_shows_bars_or_a_few_lines(is_terminal):
    now, work, screen = [0.0], [("cleaning", 1.0)] * 5000, io.StringIO()
    console = Console(file=screen, force_terminal=is_terminal, force_interactive=is_terminal)
    display = Display(Progress(work, 2, lambda: now[0]), console)
    for job in work:
        now[0] += 30
        display.add([job])
    display.close()
    assert "5000/5000" in screen.getvalue()
    assert ("━" in screen.getvalue()) == is_terminal
    assert is_terminal or 5 < screen.getvalue().count("\n") <= 12


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    write_eeg_cohort(folder / "data", dict.fromkeys("abc", "x"))
    return folder, coupleflow(folder, CONFIG)


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "copy")


def redone(folder, *options):
    printed = coupleflow(folder, CONFIG, "-n", *options)
    return re.findall(r"rule clean:.*?name=(sub-\w)", printed, re.DOTALL), printed


def test_a_run_prints_little_and_leaves_the_rest_in_a_log(finished):
    folder, printed = finished
    assert printed.count("\n") < 15
    assert "Estimate for the whole study" in printed
    assert f"Report: {folder}/results/report.html" in printed
    assert "rule coupling:" not in printed
    assert "rule coupling:" in (folder / re.search(r"log: (\S+)", printed)[1]).read_text()


def test_verbose_shows_snakemake(folder):
    assert "rule report:" in coupleflow(folder, CONFIG, "--verbose", "--forcerun", "report")


def test_a_new_subject_redoes_no_other_and_only_another_cap_gets_a_lead_field(folder):
    made = {path: path.stat().st_mtime_ns for path in folder.glob("results/recordings/**/sub-*.*")}
    assert len([*folder.glob("results/anatomy/geometries/*")]) == 1
    write_eeg_cohort(folder / "data", dict.fromkeys("de", "x"), seed=1)
    for name in ("eeg.vhdr", "channels.tsv"):
        path = folder / f"data/sub-e/eeg/sub-e_task-rest_{name}"
        path.write_text(path.read_text().replace("Cz", "CPz"))
    coupleflow(folder, CONFIG)
    assert made == {path: path.stat().st_mtime_ns for path in made}
    assert len([*folder.glob("results/anatomy/geometries/*")]) == 2
    gains = []
    for path in sorted(folder.glob("results/recordings/**/*_leadfield.h5")):
        with h5py.File(path) as file:
            gains.append(file["gain"][()].tobytes())
    assert [gain == gains[0] for gain in gains] == [True] * 4 + [False]


def test_a_sidecar_counts_by_its_content_and_a_stray_file_not_at_all(folder):
    sidecar = folder / f"{STEM}_eeg.json"
    for stray in ("data/.DS_Store", "data/sub-a/eeg/.DS_Store", f"{STEM}_eeg.vhdr.bak"):
        (folder / stray).write_text("x")
    sidecar.touch()
    assert redone(folder)[0] == []
    sidecar.write_text(sidecar.read_text().replace("50.0", "60.0"))
    os.utime(sidecar, (1e9, 1e9))
    subjects, printed = redone(folder)
    assert subjects == ["sub-a"]
    assert "Redoing clean (1), lead_field (1): files that it reads have changed." in printed


def test_results_without_snakemakes_records_are_judged_by_their_receipts(folder):
    shutil.rmtree(folder / ".snakemake")
    assert redone(folder)[0] == []
    next(folder.glob("results/logs/clean/**/sub-b*.log")).write_text("Finished in 1 s.\n")
    assert redone(folder)[0] == ["sub-b"]


def test_export_refuses_the_coupling_of_a_recording_that_was_replaced(folder, monkeypatch):
    """Two recordings change places, each with its date."""
    monkeypatch.chdir(folder)
    export(folder / "study.yaml", folder / "before", "study")
    first, second = (
        folder / f"{STEM.replace('sub-a', name)}_eeg.eeg" for name in ("sub-a", "sub-b")
    )
    first.rename(folder / "spare")
    second.rename(first)
    (folder / "spare").rename(second)
    with pytest.raises(InputError, match=r"sub-[ab].* is out of date: files that it reads have"):
        export(folder / "study.yaml", folder / "after", "study")
    assert not (folder / "after").exists()


def test_another_montage_redoes_the_recordings(folder):
    config = CONFIG | {"cohorts": {"study": {"bids": "data", "montage": "easycap-M1"}}}
    assert coupleflow(folder, config, "-n").count("rule lead_field:") == 3


def test_a_sidecar_that_was_replaced_is_written_again(folder):
    copy = folder / "results/recordings/study/sub-a/eeg/sub-a_task-rest_desc-clean_eeg.eeg"
    content = copy.read_bytes()
    shutil.copyfile(str(copy).replace("sub-a", "sub-b"), copy)
    assert "Redoing bids_sidecars (1): its files were changed" in coupleflow(folder, CONFIG)
    assert copy.read_bytes() == content


def test_a_killed_run_loses_no_finished_work(folder):
    shutil.rmtree(folder / "results")
    command = [sys.executable, "-m", "coupleflow", "run", "study.yaml", "--cores", "1"]
    process = subprocess.Popen(command, cwd=folder, start_new_session=True)
    while len(cleaned := [*folder.glob("results/recordings/*/*/eeg/*_cleaning.h5")]) < 2:
        assert process.poll() is None
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    date, first = min((path.stat().st_mtime_ns, path) for path in cleaned)
    coupleflow(folder, CONFIG, "--unlock")
    coupleflow(folder, CONFIG)
    assert first.stat().st_mtime_ns == date
    assert len([*folder.glob("results/**/*_coupling.h5")]) == 3
