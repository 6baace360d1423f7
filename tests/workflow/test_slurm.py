"""A small study through `--profile slurm`, on a private two-node cluster. `make test-slurm`."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import h5py
import pytest
import yaml

from tests.helpers import CLONE, rules_to_run, snakemake, write_eeg_cohort, write_matrices
from tests.workflow.small_study import FULL_QUEUE, differences, results_in, write_programs

pytestmark = pytest.mark.slurm
TOOL = CLONE / "tests" / "cluster" / "slurm-cluster"
SNAKEMAKE = Path(sys.executable).with_name("snakemake")
SOONER = ("--slurm-init-seconds-before-status-checks", "1")
SHARDS = "results/multistage/c/shards/permutation-*/blocks-*.h5"
COUPLING = "results/recordings/*/*/eeg/*_coupling.h5"


def config_with(**multistage):
    return {
        "cohorts": {"study": {"bids": "study"}, "healthy": {"bids": "healthy"}},
        "contrasts": {"c": {"column": "group", "case": "patient", "control": "control"}},
        "sources": {"count": 20},
        "coupling": {"min_hz": 8, "max_hz": 16},
        "multistage": {"reference": "healthy", "components": 1, "bag_size": 3, "bags": 100_000}
        | {"selection": "permutation", "permutations": 11, "shadow_repeats": 1, "shards": 6}
        | {"accuracy_permutations": 0}
        | multistage,
    }


class Cluster:
    """Runs commands inside the cluster's namespace, in a folder that is laid out like a clone."""

    def __init__(self, state, folder):
        self.prefix, self.folder = [TOOL, "run", state], folder
        self.controllers = []

    def call(self, *command):
        return subprocess.check_output([*self.prefix, *command], cwd=self.folder, text=True)

    def start(self, config, *options, profile=("--profile", "slurm", *SOONER), **environment):
        (self.folder / "study.yaml").write_text(yaml.safe_dump(config))
        command = [SNAKEMAKE, *profile, *options, "--configfile", "study.yaml"]
        with (self.folder / "printed.txt").open("w") as printed:
            self.controllers.append(
                subprocess.Popen(
                    [*self.prefix, *command],
                    cwd=self.folder,
                    env=os.environ | environment,
                    stdout=printed,
                    stderr=subprocess.STDOUT,
                    start_new_session=True,
                )
            )
        return self.controllers[-1]

    def finish(self, controller):
        return controller.wait(timeout=900), (self.folder / "printed.txt").read_text()

    def jobs(self, rule, states="all"):
        """Rows of ID, state, node, cores, memory and comment."""
        lines = self.call("squeue", "-h", "-t", states, "-o", "%i %T %N %C %m %k").splitlines()
        return [line.split() for line in lines if rule in line]

    def shards(self):
        return {path: path.stat().st_ino for path in self.folder.glob(SHARDS)}

    def scores(self, folder=None):
        with h5py.File((folder or self.folder) / "results/multistage/c/scores.h5") as file:
            return file["score"][()]


def wait_for(condition, controller=None):
    deadline = time.monotonic() + 600
    while not (value := condition()):
        assert time.monotonic() < deadline
        assert controller is None or controller.poll() is None
        time.sleep(0.2)
    return value


@contextmanager
def private_cluster():
    # munge wants a folder whose parents everybody may enter, which pytest's is not.
    with tempfile.TemporaryDirectory() as state:
        try:
            subprocess.run([TOOL, "up", state], check=True)
            yield state
        finally:
            subprocess.run([TOOL, "down", state], check=True)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slurm")
    for name in ("Snakefile", "rules", "scripts", "envs", "profiles", "slurm"):
        (folder / name).symlink_to(CLONE / name)
    # Seven people have more labelings than any test here asks for, so none is enumerated.
    write_eeg_cohort(folder / "study", {f"{n}": ("control", "patient")[n % 2] for n in range(7)})
    write_eeg_cohort(folder / "healthy", dict.fromkeys("ab", "control"), seed=1)
    with private_cluster() as state:
        running = Cluster(state, folder)
        try:
            yield running
        finally:
            for controller in running.controllers:
                if controller.poll() is None:
                    os.killpg(controller.pid, signal.SIGKILL)


@pytest.fixture(scope="module")
def cancelled(cluster):
    """Runs the whole study, and cancels one of its shards on the way."""
    controller = cluster.start(config_with())
    victim = wait_for(lambda: cluster.jobs("multistage_shard", "running"), controller)[0]
    cluster.call("scancel", victim[0])
    code, printed = cluster.finish(controller)
    assert code == 0, printed
    return victim


def test_a_cancelled_shard_is_retried_with_more_memory(cluster, cancelled):
    attempts = [job for job in cluster.jobs("multistage_shard") if job[-1] == cancelled[-1]]
    attempts.sort(key=lambda job: int(job[0]))
    assert [job[1] for job in attempts] == ["CANCELLED", "COMPLETED"]
    first, second = (int(job[-2].rstrip("M")) for job in attempts)
    assert second == 2 * first
    assert (cluster.folder / "results/report.html").exists()


def test_shards_use_both_nodes_and_short_rules_share_a_job(cluster, cancelled):
    assert {job[2] for job in cluster.jobs("multistage_shard", "completed")} == {"n1", "n2"}
    # The recordings, and what comes before and after the shards. Each batch has one core.
    assert [job[3] for job in cluster.jobs("rule_batch")] == ["1"] * 3


def test_scores_equal_a_local_run_with_other_shards_and_threads(cluster, cancelled, tmp_path):
    for cohort in ("study", "healthy"):
        shutil.copytree(cluster.folder / cohort, tmp_path / cohort)
    options = ("--cores", "2", "--set-threads", "multistage_shard=2")
    code, printed = snakemake(tmp_path, config_with(shards=1), *options)
    assert code == 0, printed
    assert "threads: 2" in printed
    assert len(list(tmp_path.glob(SHARDS))) == 1
    assert cluster.scores().tobytes() == cluster.scores(tmp_path).tobytes()
    for path in (paths := [*cluster.folder.glob(COUPLING)]):
        with (
            h5py.File(path) as ours,
            h5py.File(tmp_path / path.relative_to(cluster.folder)) as local,
        ):
            assert all(ours[key][()].tobytes() == local[key][()].tobytes() for key in ours)
    assert len(paths) == 9


def test_more_permutations_survive_a_killed_controller(cluster, cancelled):
    earlier, scores = cluster.shards(), cluster.scores()
    config = config_with(permutations=23, shards=12)
    controller = cluster.start(config, "--jobs", "3")
    wait_for(lambda: cluster.jobs("multistage_shard", "running"), controller)
    os.killpg(controller.pid, signal.SIGKILL)
    wait_for(lambda: not cluster.jobs("", "pending,running,completing"))
    finished, submitted = cluster.shards(), len(cluster.jobs("multistage_shard"))
    assert len(earlier) < len(finished) < 12

    assert cluster.finish(cluster.start(config, "--unlock"))[0] == 0
    code, printed = cluster.finish(cluster.start(config))
    assert code == 0, printed
    assert earlier.items() <= finished.items() <= cluster.shards().items()
    assert len(cluster.jobs("multistage_shard")) - submitted == 12 - len(finished)
    assert cluster.scores().shape[1] == 24
    assert cluster.scores()[:, :12].tobytes() == scores.tobytes()
    assert not re.search("rule (clean|coupling)", printed)


def recordings_alone(name):
    return {"output": f"{name}-results", "cohorts": {"study": {"bids": name}}} | {
        key: config_with()[key] for key in ("sources", "coupling")
    }


def made(cluster, name, rule="coupling"):
    """When each recording's job ended. Snakemake renews the dates of the outputs themselves."""
    logs = cluster.folder.glob(f"{name}-results/logs/{rule}/**/*.log")
    return {log.name[:5]: log.stat().st_mtime_ns for log in logs if "Receipt" in log.read_text()}


def test_a_faulty_recording_stops_no_other_in_its_batch(cluster, cancelled):
    write_eeg_cohort(cluster.folder / "faulty", dict.fromkeys("abc", "control"))
    config = recordings_alone("faulty")
    samples = cluster.folder / "faulty/sub-b/eeg/sub-b_task-rest_eeg.eeg"
    whole = samples.read_bytes()
    samples.write_bytes(whole[: len(whole) // 8] + bytes(len(whole) - len(whole) // 8))
    code, printed = cluster.finish(cluster.start(config, "--retries", "1", "--latency-wait", "2"))
    assert code == 1
    assert re.search(r"coupleflow error: \S+sub-b_task-rest_eeg.vhdr: ", printed[-2000:]), printed
    earlier = made(cluster, "faulty")
    assert earlier.keys() == {"sub-a", "sub-c"}

    samples.write_bytes(whole)
    code, printed = cluster.finish(cluster.start(config))
    assert code == 0, printed
    assert earlier.items() < made(cluster, "faulty").items()


@pytest.mark.parametrize("victim", ["batch", "both"])
def test_a_batch_that_is_killed_loses_no_finished_work(cluster, cancelled, victim):
    """Either Slurm ends the batch, or the main process dies with it."""
    write_eeg_cohort(cluster.folder / victim, dict.fromkeys("abcdef", "control"), seconds=200)
    config = recordings_alone(victim)
    controller = cluster.start(config)
    wait_for(lambda: len(made(cluster, victim, "clean")) >= 3, controller)
    # The last may have been ended between its file and its record.
    finished = dict(sorted(made(cluster, victim, "clean").items(), key=lambda pair: pair[1])[:2])
    if victim == "both":
        os.killpg(controller.pid, signal.SIGKILL)
    cluster.call("scancel", cluster.jobs("rule_batch", "running")[0][0])
    if victim == "both":
        wait_for(lambda: not cluster.jobs("", "pending,running,completing"))
        assert cluster.finish(cluster.start(config, "--unlock"))[0] == 0
        controller = cluster.start(config)
    code, printed = cluster.finish(controller)
    assert code == 0, printed
    assert len(made(cluster, victim)) == 6
    assert finished.items() <= made(cluster, victim, "clean").items()
    assert rules_to_run(cluster.folder, config) == []


def with_matrices(cluster, output):
    if not (cluster.folder / "matrices").exists():
        write_matrices(cluster.folder / "matrices", 6, 0)
    return {
        "output": output,
        "cohorts": {"study": {"matrices": "matrices"}},
        "contrasts": {"c": {"column": "group", "case": "ill", "control": "well"}},
        "stacking": {"shards": 2, "permutations": 9, "repeats": 1},
    }


def programs_in(folder, **scripts):
    """The environment in which these stand in for Slurm's."""
    write_programs(folder, scripts)
    return {"PATH": f"{folder}:{os.environ['PATH']}"}


def jobs_after(cluster, last, columns):
    lines = cluster.call("squeue", "--all", "-h", "-t", "all", "-o", f"%i {columns}").splitlines()
    return [row[1:] for row in sorted(map(str.split, lines), key=lambda row: int(row[0]))[last:]]


def test_the_same_bytes_with_the_engine_and_without_on_any_executor(cluster):
    write_eeg_cohort(cluster.folder / "one", {"a": "control"})
    config = with_matrices(cluster, "same") | {
        key: config_with()[key] for key in ("sources", "coupling")
    }
    config["cohorts"]["one"] = {"bids": "one"}
    targets = ("all", "same/recordings/one/sub-a/eeg/sub-a_task-rest_coupling.h5")
    generic = ("--executor", "cluster-generic", "--jobs", "4", "--cluster-generic-submit-cmd")
    generic += ("sbatch --parsable -o /dev/null -c {threads} --mem {resources.mem_mb}",)
    ways = {
        "local": (("--profile", "profiles/local"), "on"),
        "local without the engine": (("--profile", "profiles/local"), "off"),
        "slurm": (("--profile", "slurm", *SOONER), "on"),
        "slurm without the engine": (("--profile", "slurm", *SOONER), "off"),
        "generic": ((*generic, "--seconds-between-status-checks", "1"), "on"),
    }
    found, submitted = {}, {}
    for way, (profile, engine) in ways.items():
        earlier = len(jobs_after(cluster, 0, "%T"))
        controller = cluster.start(config, profile=(*targets, *profile), COUPLEFLOW_ENGINE=engine)
        code, printed = cluster.finish(controller)
        assert code == 0, printed
        found[way] = results_in(cluster.folder / "same")
        submitted[way] = len(jobs_after(cluster, earlier, "%T"))
        shutil.rmtree(cluster.folder / "same")
    assert Path(targets[1]).relative_to("same") in found["local"]
    assert {way: differences(found["local"], found[way]) for way in ways} == {
        way: [] for way in ways
    }
    assert (
        0 < submitted["generic"] == submitted["slurm"] < submitted["slurm without the engine"] / 2
    )


def test_a_full_queue_is_waited_for_and_costs_no_attempt(cluster, tmp_path):
    sbatch = (
        f"echo >>{tmp_path}/asked; test $(wc -l <{tmp_path}/asked) -gt 4 && "
        f'exec {shutil.which("sbatch")} "$@"\necho "{FULL_QUEUE}" >&2; exit 1'
    )
    options = ("limited/stacking/c/features.h5", "--retries", "0")
    controller = cluster.start(
        with_matrices(cluster, "limited"),
        profile=(*options, "--profile", "slurm", *SOONER),
        **programs_in(tmp_path, sbatch=sbatch),
    )
    code, printed = cluster.finish(controller)
    assert code == 0, printed
    assert printed.count("Waiting until the cluster takes more jobs. It says: sbatch: error") == 1
    assert (cluster.folder / options[0]).exists()


def test_a_partition_that_does_not_exist_ends_the_run_with_slurms_words(cluster):
    options = ("--default-resources", "slurm_partition=nowhere")
    code, printed = cluster.finish(cluster.start(with_matrices(cluster, "nowhere"), *options))
    assert code == 1
    assert re.search("refused a job: .*invalid partition specified: nowhere.*\\nName one", printed)


@pytest.mark.parametrize("blind", [["squeue"], ["squeue", "scontrol"]])
def test_a_rule_keeps_its_partition_and_unlisted_jobs_are_not_lost(cluster, tmp_path, blind):
    config, earlier = with_matrices(cluster, tmp_path.name), len(jobs_after(cluster, 0, "%P"))
    controller = cluster.start(
        config,
        *("--set-resources", "stacking_features:slurm_partition=spare"),
        profile=(f"{config['output']}/stacking/c/features.h5", "--profile", "slurm", *SOONER),
        **programs_in(tmp_path, **dict.fromkeys(blind, "")),
    )
    code, printed = cluster.finish(controller)
    assert code == 0, printed
    assert jobs_after(cluster, earlier, "%P") == [["main"], ["spare"]]


def test_a_retry_asks_for_more_memory_per_cpu(cluster):
    earlier = len(jobs_after(cluster, 0, "%m"))
    controller = cluster.start(
        with_matrices(cluster, "per-cpu"),
        *("--default-resources", "mem_mb_per_cpu=900"),
        profile=("per-cpu/stacking/c/features.h5", "--profile", "slurm", *SOONER),
    )
    cluster.call("scancel", wait_for(lambda: cluster.jobs("", "running"), controller)[0][0])
    code, printed = cluster.finish(controller)
    assert code == 0, printed
    assert jobs_after(cluster, earlier, "%m")[:2] == [["900M"], ["1800M"]]
