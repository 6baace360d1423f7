"""Warm workers, batches, and the cache of what many jobs share."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coupleflow.storage.cache import make_once
from coupleflow.workflow.batching import batches_of, packed
from coupleflow.workflow.engine.workers import Workers


@pytest.fixture
def run_script(tmp_path):
    """Returns the script's exit code, and the process that ran it."""
    workers, script, note = Workers(), tmp_path / "a script.py", tmp_path / "process"

    def run(code):
        script.write_text(
            f"import os, sys\nopen({str(note)!r}, 'w').write(str(os.getpid()))\n{code}"
        )
        return workers.run(str(script)), int(note.read_text())

    yield run
    workers.end()


def test_scripts_share_a_process_but_no_variable(run_script):
    scripts = [
        "x = 1; sys.path.append('added')",
        "x",
        "sys.exit('why')",
        "assert 'added' not in sys.path",
    ]
    codes, processes = zip(*map(run_script, scripts), strict=True)
    assert codes == (0, 1, 1, 0)
    assert len({*processes} - {os.getpid()}) == 1


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("os.kill(os.getpid(), 9)", -signal.SIGKILL),
        ("os._exit(0)", 1),
        ("sys.kept = b'x' * 750_000_000", 0),
    ],
)
def test_a_worker_that_dies_or_grows_is_replaced(run_script, code, expected):
    first, second = run_script(code), run_script("")
    assert (first[0], second[0]) == (expected, 0)
    assert first[1] != second[1]


@given(st.lists(st.floats(0.1, 900), max_size=200))
def test_batches_hold_each_recording_once_and_are_few(seconds):
    batches = [*packed([[job] for job in range(len(seconds))], seconds.__getitem__)]
    assert [job for batch in batches for job in batch] == [*range(len(seconds))]
    assert all(sum(seconds[job] for job in batch) <= 600 for batch in batches if len(batch) > 1)
    assert all(len(batch) <= 41 for batch in batches)
    assert len(batches) <= 2 * (sum(seconds) / 300 + len(seconds) / 40) + 1


class Job:
    is_local, threads, attempt = False, 1, 1
    rule = SimpleNamespace(group=None, script="scripts/analysis/step.py")

    def __init__(self, owner, after, partition):
        self.recording, self.after = owner if owner in "abc" else None, after
        self.wildcards_dict = {"start": 0} if owner == "shard" else {}
        if self.recording:
            self.wildcards_dict = {"cohort": "study", "name": owner}
        self.resources = {"estimated_ms": 1000, "slurm_partition": partition}


PLAN = SimpleNamespace(
    recording=lambda wildcards: SimpleNamespace(whole=SimpleNamespace(**wildcards))
)
OWNERS = st.sampled_from([*"abc", "study", "shard"])


@given(st.lists(st.tuples(OWNERS, st.sets(st.integers(0, 20)), st.sampled_from(["short", "long"]))))
def test_no_batch_waits_for_itself_or_mixes_partitions(specifications):
    jobs = []
    for owner, earlier, partition in specifications:
        jobs.append(Job(owner, [jobs[at] for at in earlier if at < len(jobs)], partition))
    for job in jobs:  # as in the workflow, no recording's job reads another's files
        job.after = [
            other
            for other in job.after
            if not job.recording or other.recording in (None, job.recording)
        ]
    dag = SimpleNamespace(toposorted=lambda _: [jobs], job_dependencies=lambda job: job.after)
    batches = [*map(set, batches_of(dag, {*jobs}, PLAN))]
    assert all(len({job.resources["slurm_partition"] for job in batch}) == 1 for batch in batches)
    waiting, done = batches + [{job} for job in jobs if "start" in job.wildcards_dict], set()
    assert sum(map(len, waiting)) == len(jobs)
    while ready := [
        batch for batch in waiting if all({*job.after} <= done | batch for job in batch)
    ]:
        done |= ready[0]
        waiting.remove(ready[0])
    assert not waiting


def test_a_file_is_made_once_and_again_if_its_copy_is_damaged(tmp_path):
    made = []

    def get(name):
        path = tmp_path / str(name)
        make_once(tmp_path / "cache", [path], lambda: made.append(path.write_text("whole")))
        return path.read_text()

    with ThreadPoolExecutor(4) as pool:
        assert {*pool.map(get, range(8))} == {"whole"}
    assert len(made) == 1
    next(tmp_path.glob("cache/0-*")).write_text("half")
    assert (get("again"), get("once more"), len(made)) == ("whole", "whole", 2)
