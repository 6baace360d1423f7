"""What a run says when a cluster refuses it, or when it is cut off."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from coupleflow.workflow import cluster
from tests.workflow.small_study import FULL_QUEUE, SmallStudy, printed_by, write_programs

FAILED = "sbatch: error: Batch job submission failed: "
REFUSALS = {
    f"{FAILED}Invalid account or account/partition combination specified": "slurm_account=NAME",
    f"sbatch: error: invalid partition specified: x\n{FAILED}Invalid partition name specified": (
        "sinfo lists"
    ),
    f"{FAILED}Requested time limit is invalid (missing or exceeds some limit)": "runtime=",
    FULL_QUEUE.replace("QOSMaxSubmitJobPerUser", "QOSMaxWallDurationPerJob"): "runtime=",
    f"sbatch: error: Memory specification can not be satisfied\n{FAILED}Requested node "
    "configuration is not available": "mem_mb=",
    f"{FAILED}Invalid qos specification": "--slurm-qos",
    f"{FAILED}Unspecified error": "Set what it asks for",
    FULL_QUEUE: "COUPLEFLOW_WAIT_MINUTES",
    "qsub: would exceed queue generic's per-user limit": "COUPLEFLOW_WAIT_MINUTES",
}


@pytest.fixture
def study(tmp_path):
    return SmallStudy.new(tmp_path)


@pytest.mark.parametrize(("words", "remedy"), REFUSALS.items())
def test_each_refusal_gets_its_remedy_and_only_a_full_queue_is_waited_for(words, remedy):
    call = "sbatch --mem 700 -A account --partition timed out"
    refusal = f"SLURM sbatch failed. The error message was '{words}'.\n    sbatch call:\n{call}"
    quoted, advice = cluster.explain(refusal).splitlines()
    assert quoted.endswith(" ".join(words.split()))
    assert remedy in advice
    assert (cluster.Queue().wait_after(refusal, False) > 0) == ("WAIT" in remedy)


def test_patience_runs_out_only_while_no_job_of_the_run_is_queued(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(cluster.time, "monotonic", lambda: now[0])
    queue, waits = cluster.Queue(), []
    for now[0], is_queued in ((0, True), (9000, True), (12_500, False), (12_601, False)):
        waits.append(queue.wait_after(FULL_QUEUE, is_queued))
    assert waits == [2, 60, 60, 0]


@pytest.mark.parametrize(("has_query_failed", "seconds"), [(False, 60), (True, 3600)])
def test_a_job_that_nothing_shows_is_given_up(monkeypatch, tmp_path, has_query_failed, seconds):
    script = 'test "$3" = 1 && echo "JobId=1 JobState=PENDING Reason=Priority"'
    write_programs(tmp_path, {"scontrol": script, "scancel": f"echo $1 >'{tmp_path}/cancelled'"})
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    now = [0.0]
    monkeypatch.setattr(cluster.time, "monotonic", lambda: now[0])
    jobs, states = cluster.UnseenJobs(), []
    for now[0] in (0, seconds - 1, seconds):
        states.append([jobs.state(number, has_query_failed) for number in "12"])
    assert states == [["PENDING", "RUNNING"], ["PENDING", "RUNNING"], ["PENDING", "FAILED"]]
    assert (tmp_path / "cancelled").read_text() == "2\n"


def test_a_refused_job_is_not_tried_again_and_the_run_ends_with_the_clusters_words(study):
    words, remedy = next(iter(REFUSALS.items()))
    printed = study.run("--profile", "slurm", code=1, **study.refusing(words))
    quoted, advice = printed.strip().splitlines()[-2:]
    assert (quoted, remedy in advice) == (f"The cluster refused a job: {words}", True)
    assert (study.folder / "programs/asked").read_text() == "\n"


def test_an_account_that_slurm_does_not_list_ends_the_run(study):
    programs = study.refusing("", sacctmgr="echo physics")
    options = ("--profile", "slurm", "--default-resources", "slurm_account=wrong")
    quoted, advice = study.run(*options, code=1, **programs).strip().splitlines()[-2:]
    assert "account wrong appears to be invalid. Available accounts: physics" in quoted
    assert "slurm_account=NAME" in advice


def test_another_schedulers_refusal_is_passed_on_too(study):
    programs = study.refusing("", qsub="echo 'qsub: Unknown queue' >&2; exit 170")
    options = ("--executor", "cluster-generic", "--cluster-generic-submit-cmd", "qsub", "-j", "2")
    assert "qsub: Unknown queue" in study.run(*options, code=1, **programs).splitlines()[-3]


@pytest.mark.parametrize("jobs_begun", [0, 3])
def test_ctrl_c_gets_one_line_and_leaves_no_lock(study, jobs_begun):
    process = study.start()
    while not [*study.folder.glob("work/.snakemake/log/*.run.log")]:
        time.sleep(0.01)
    time.sleep(0.5)
    study.wait_for_jobs(process, jobs_begun, 0)
    os.killpg(process.pid, signal.SIGINT)
    printed = printed_by(process, code=130)
    assert printed.splitlines()[-1].startswith("Interrupted. Finished work is kept")
    assert printed.count("\n") < 7
    assert not [*study.folder.glob("work/.snakemake/locks/*")]


def test_after_a_closed_terminal_the_next_run_goes_on(study):
    process = study.start()
    study.wait_for_jobs(process, 3, 0)
    os.killpg(process.pid, signal.SIGHUP)
    process.communicate()
    assert [*study.folder.glob("work/.snakemake/locks/*")]
    assert "The last run was cut off" in study.run(study.summary)
    assert study.summary.exists()


def test_after_a_closed_terminal_a_cluster_run_is_told_to_unlock(study):
    process = study.start("--profile", "slurm", **study.refusing(FULL_QUEUE))
    while not (study.folder / "programs/asked").exists():
        assert process.poll() is None
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGHUP)
    process.communicate()
    printed = study.run(code=1)
    assert printed.splitlines()[-1].endswith("run once with --unlock, and again without it.")
    assert printed.count("\n") < 6
    study.run("--unlock")
    study.run(study.output / "dataset_description.json")


def test_a_home_that_cannot_be_written_to_gets_one_line(study):
    (study.folder / "home").write_text("Not even root can make a folder in a file.")
    printed = study.run(study.summary, HOME=str(study.folder / "home"), XDG_CACHE_HOME="")
    assert printed.count("cannot be written to") == 1
    assert "Set XDG_CACHE_HOME" in printed


@pytest.mark.parametrize(("place", "kilobytes"), [("results", 100), ("work/.snakemake", 40)])
def test_a_full_disk_gets_one_line(study, place, kilobytes):
    if not shutil.which("unshare") or subprocess.call(["unshare", "--mount", "true"]):
        pytest.skip("a small disk takes root")
    study.run("-n")
    (study.folder / place).mkdir(exist_ok=True)
    script = f'mount -t tmpfs -o size={kilobytes}k none "$1" && "$2" -m coupleflow run study.yaml'
    command = ["unshare", "--mount", "sh", "-c", script, "sh", study.folder / place, sys.executable]
    done = subprocess.run(command, cwd=study.folder / "work", capture_output=True, text=True)
    assert done.returncode == 1
    assert "ran out of disk" in done.stderr.strip().splitlines()[-1]
    assert done.stderr.count("\n") < 9, done.stderr


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("snakemake.__version__ = '9.99.0'", "not tested with snakemake 9.99.0"),
        ("del snakemake.jobs.GroupJob.finalize", "GroupJob has no finalize"),
    ],
)
def test_an_unknown_snakemake_gets_one_warning_and_runs_as_it_comes(study, change, words):
    (study.folder / "sitecustomize.py").write_text(
        "import sys\n"
        "if 'snakemake' in sys.orig_argv:\n"
        f"    import snakemake.api, snakemake.jobs; {change}\n"
        "if 'coupleflow.workflow.engine.worker' in sys.orig_argv:\n"
        "    open('worker', 'w')\n"
    )
    target = study.output / "dataset_description.json"
    printed = study.run(target, PYTHONPATH=str(study.folder))
    assert printed.count("Snakemake runs as it comes") == printed.count(words) == 1
    assert target.exists()
    assert not (study.folder / "work/worker").exists()


def test_without_keep_going_a_failure_stops_the_run(study):
    """The profile asks for it, and one of the user's need not."""
    (study.folder / "mine").mkdir()
    (study.folder / "mine/config.yaml").write_text("cores: 1\nscheduler: greedy\n")
    (study.folder / "sitecustomize.py").write_text(
        "import sys\nif 'coupleflow.workflow.engine.worker' in sys.orig_argv:\n"
        "    sys.modules['h5py'] = None\n"
    )
    failures = []
    for profile in (study.folder / "mine", "local"):
        study.start(
            "--profile", profile, "--cores", "1", PYTHONPATH=str(study.folder)
        ).communicate()
        failures.append(max(study.folder.glob("work/.snakemake/log/*.run.log")).read_text())
    assert [log.count("Error in rule import_matrices") > 4 for log in failures] == [False, True]
