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

from tests.helpers import CLONE, snakemake, write_eeg_cohort

pytestmark = pytest.mark.slurm
TOOL = CLONE / "tests" / "cluster" / "slurm-cluster"
SNAKEMAKE = Path(sys.executable).with_name("snakemake")
SHARDS = "results/multistage/c/shards/permutation-*/blocks-*.h5"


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

    def start(self, config, *options):
        (self.folder / "study.yaml").write_text(yaml.safe_dump(config))
        command = [SNAKEMAKE, "--profile", "slurm", *options, "--configfile", "study.yaml"]
        with (self.folder / "printed.txt").open("w") as printed:
            self.controllers.append(
                subprocess.Popen(
                    [*self.prefix, *command],
                    cwd=self.folder,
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
    write_eeg_cohort(folder / "study", {f"{n}": ("control", "patient")[n % 2] for n in range(6)})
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
    attempts = sorted(job for job in cluster.jobs("multistage_shard") if job[-1] == cancelled[-1])
    assert [job[1] for job in attempts] == ["CANCELLED", "COMPLETED"]
    first, second = (int(job[-2].rstrip("M")) for job in attempts)
    assert second == 2 * first
    assert (cluster.folder / "results/report.html").exists()


def test_shards_use_both_nodes_and_short_rules_share_a_job(cluster, cancelled):
    assert {job[2] for job in cluster.jobs("multistage_shard", "completed")} == {"n1", "n2"}
    assert [job[3] for job in cluster.jobs("rule_recording")] == ["1"] * 8


def test_scores_equal_a_local_run_with_other_shards_and_threads(cluster, cancelled, tmp_path):
    for cohort in ("study", "healthy"):
        shutil.copytree(cluster.folder / cohort, tmp_path / cohort)
    options = ("--cores", "2", "--set-threads", "multistage_shard=2")
    code, printed = snakemake(tmp_path, config_with(shards=1), *options)
    assert code == 0, printed
    assert "threads: 2" in printed
    assert len(list(tmp_path.glob(SHARDS))) == 1
    assert cluster.scores().tobytes() == cluster.scores(tmp_path).tobytes()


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
