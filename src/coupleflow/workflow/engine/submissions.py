"""Wait while a cluster's queue is full, pass on its other refusals, and lose sight of no job."""

import shlex
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import snakemake_executor_plugin_slurm as slurm
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from coupleflow.workflow.cluster import Queue, UnseenJobs
from coupleflow.workflow.run import Run


def members_of(jobs: Iterable[Any]) -> set[Any]:
    return {member for job in jobs for member in (job if job.is_group() else [job])}


async def has_finished(run: Run, job: Any) -> bool:
    """Files that are there may be old, as when the job never started."""
    return run.has_made(job.output) and not await run.workflow.persistence.incomplete(job)


class Submissions:
    """It stands in for four public methods of one executor."""

    def __init__(self, run: Run, executor: Any, is_ending: Callable[[], object]) -> None:
        self._run, self._executor, self._is_ending = run, executor, is_ending
        self._submit, executor.run_job = executor.run_job, self._run_job
        self._report, executor.report_job_error = executor.report_job_error, self._report_error
        self._cancel_jobs, executor.cancel = executor.cancel, self._cancel
        self._queue, self._is_cancelled = Queue(), threading.Event()
        # For each job that is being submitted, the cluster's refusal.
        self._answers: dict[Any, str] = {}
        self.refused: set[Any] = set()
        settings, self._stderr = run.workflow.executor_settings, Path(executor.tmpdir, "stderr")
        if hasattr(settings, "submit_cmd"):  # cluster-generic passes on standard output alone
            settings.submit_cmd = f"exec 2>{shlex.quote(str(self._stderr))}; {settings.submit_cmd}"
        if isinstance(executor, slurm.Executor):
            self._check, executor.check_active_jobs = executor.check_active_jobs, self._check_jobs
            self._query, slurm.query_job_status = slurm.query_job_status, self._query_states
            self._unseen = UnseenJobs()

    def _run_job(self, job: Any) -> None:
        while not (self._is_cancelled.is_set() or self._is_ending()):
            if not (refusal := self._refusal_of(job)):
                self._queue.note_room()
                return
            if not (seconds := self._queue.wait_after(refusal, bool(self._executor.active_jobs))):
                self._run.refusals.append(refusal)
                break
            until = time.monotonic() + seconds
            while time.monotonic() < until and not (
                self._is_cancelled.wait(1) or self._is_ending()
            ):
                pass
        self.refused.add(job)
        self._report(SubmittedJobInfo(job), msg="It was not submitted.")

    def _refusal_of(self, job: Any) -> str:
        self._answers[job] = ""
        try:
            self._submit(job)
        except Exception as error:  # noqa: BLE001  (in the plugin's thread, nobody would see it)
            # For a group, Slurm's plugin fails again while it reports the first error.
            self._answers[job] = str(error.__context__ or error)
        return self._answers.pop(job)

    def _report_error(self, info: Any, msg: str | None = None, **details: Any) -> None:
        if info.external_jobid is None and info.job in self._answers:
            printed = self._stderr.read_text(errors="replace") if self._stderr.exists() else ""
            self._answers[info.job] = f"{msg} {printed}"
        else:
            self._report(info, msg=msg, **details)

    def _cancel(self) -> None:
        self._is_cancelled.set()
        self._cancel_jobs()

    def _check_jobs(self, active: list[Any]) -> Any:
        self._active = {info.external_jobid: info.job for info in active}
        return self._check(active)

    async def _query_states(self, *arguments: Any) -> tuple[dict[str, str], float]:
        """The plugin waits for ever for a job that the answer lacks, or after a failed query."""
        states, seconds = await self._query(*arguments)
        found = dict(states or {})
        for number in self._active.keys() - found.keys():
            jobs = members_of([self._active[number]])
            is_done = all([await has_finished(self._run, job) for job in jobs])
            found[number] = "COMPLETED" if is_done else self._unseen.state(number, states is None)
        return found, seconds or 0.0
