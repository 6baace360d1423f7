"""What to make of a cluster that refuses a job, or that has lost sight of one."""

import os
import re
import subprocess
import time

from coupleflow.errors import InputError
from coupleflow.workflow.events import say

# How long a cluster may go on refusing while none of the run's jobs is in its queue.
PATIENCE = "COUPLEFLOW_WAIT_MINUTES"
_DEFAULT_MINUTES = 60
_SHORTEST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 2, 60
# Its files may take this long to show on the machine that submitted it.
_UNSEEN_SECONDS = 60

# As Slurm, PBS, SGE and LSF word a full queue or a busy controller.
_PASSING = re.compile(
    r"(Max|Grp)Submit|temporarily un|timed out|Unable to contact|per-user limit"
    r"|Maximum number of jobs|jobs are allowed per user|job threshold",
    re.IGNORECASE,
)
_REMEDIES = {
    _PASSING.pattern: (f"Run again once the queue has room, or set {PATIENCE} to wait for longer."),
    r"\baccount\b": (
        "Name an account that you may use, and a partition that is open to it, with "
        "--default-resources slurm_account=NAME slurm_partition=NAME."
    ),
    r"time limit is|MaxWall|walltime": (
        "Choose a partition for longer jobs, cut the work into more shards, or ask for less with "
        "--set-resources RULE:runtime=MINUTES."
    ),
    r"memory|MaxMem|node configuration|MaxCpu|CPU count": (
        "Choose a partition with larger nodes, or ask for less with --cores or "
        "--set-resources RULE:mem_mb=MB."
    ),
    r"partition": "Name one that sinfo lists, with --default-resources slurm_partition=NAME.",
    r"invalid qos": "Name one that you may use, with --slurm-qos NAME.",
}
_OTHERWISE = "Set what it asks for in your profile or with --default-resources, and run again."


class Queue:
    """Decides how long to wait after each refusal."""

    def __init__(self) -> None:
        self._patience, self._has_waited = patience_seconds(), False
        self._refused_since: float | None = None
        self._empty_since = 0.0

    def note_room(self) -> None:
        self._refused_since = None

    def wait_after(self, refusal: str, has_jobs_queued: bool) -> float:
        """Return the seconds until the next try, or 0 to give up."""
        words, now = words_of_cluster(refusal), time.monotonic()
        if not _PASSING.search(words):
            return 0
        if self._refused_since is None:
            self._refused_since = self._empty_since = now
        if has_jobs_queued:  # each makes room when it ends
            self._empty_since = now
        elif now - self._empty_since >= self._patience:
            return 0
        if not self._has_waited:
            self._has_waited = True
            say("waiting", [f"Waiting until the cluster takes more jobs. It says: {words}"])
        return min(_SHORTEST_WAIT_SECONDS + (now - self._refused_since) / 4, _LONGEST_WAIT_SECONDS)


class UnseenJobs:
    """Slurm jobs that `squeue` does not list, and whose results are not there."""

    def __init__(self) -> None:
        self._since: dict[str, float] = {}

    def state(self, number: str, has_query_failed: bool) -> str:
        """A controller that is down says nothing about its jobs, so those get more time."""
        if found := re.search(r"JobState=(\w+)", _answer_to("scontrol", "show", "job", number)):
            self._since.pop(number, None)
            return found[1]
        unseen_for = time.monotonic() - self._since.setdefault(number, time.monotonic())
        patience = patience_seconds()
        if unseen_for < (patience if has_query_failed else min(patience, _UNSEEN_SECONDS)):
            return "RUNNING"
        say("waiting", [f"Slurm no longer knows of job {number}, which counts as failed."])
        _answer_to("scancel", number)
        return "FAILED"


def _answer_to(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=20).stdout
    except (OSError, subprocess.TimeoutExpired):
        return ""


def words_of_cluster(refusal: str) -> str:
    """Take them out of an executor's message, which also quotes the whole command."""
    quoted = re.search(r"The error message was '(.*?)'\.\n +sbatch call:", refusal, re.DOTALL)
    return " ".join((quoted[1] if quoted else refusal).split())


def explain(refusal: str) -> str:
    words = words_of_cluster(refusal)
    fitting = (text for cause, text in _REMEDIES.items() if re.search(cause, words, re.IGNORECASE))
    return f"The cluster refused a job: {words}\n{next(fitting, _OTHERWISE)}"


def patience_seconds() -> float:
    minutes = os.environ.get(PATIENCE) or _DEFAULT_MINUTES
    try:
        return 60 * float(minutes)
    except ValueError:
        raise InputError(f"{PATIENCE} is {minutes!r}. Set it to a number of minutes.") from None
