"""Snakemake's scheduler, made cheap for many short jobs and able to take a batch apart."""

from collections.abc import Hashable
from typing import Any

from snakemake.scheduling.job_scheduler import JobScheduler

from coupleflow.workflow.engine.batches import GROUP, Batch, batches_of
from coupleflow.workflow.engine.progress import announce, announce_done
from coupleflow.workflow.handover import leave
from coupleflow.workflow.plan import Plan

_JOBS_TO_CHOOSE_FROM = 8


class Scheduler(JobScheduler):
    def __init__(self, plan: Plan, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._plan, self._dag, workflow = plan, self.workflow.dag, self.workflow
        # One faulty recording must not stop the others, also without a profile that says so.
        self.keepgoing = True
        # By default, each choice of a job solves an integer program over all that wait.
        self._job_selector = self.job_selector_greedy
        if workflow.local_exec:
            self.subsample = max(_JOBS_TO_CHOOSE_FROM, workflow.cores or 0)
            self.job_rate_limiter = None
        if workflow.is_main_process:
            announce(workflow, plan.paths.report)
        if len(self._dag) and not (workflow.local_exec or self.dryrun):
            if workflow.is_main_process:
                leave(plan)
            self._form_batches()

    def _recording_of(self, job: Any) -> Hashable | None:
        wildcards = job.wildcards_dict
        if "name" not in wildcards:
            return None
        return wildcards["cohort"], self._plan.recording(wildcards).whole.name

    def _form_batches(self) -> None:
        """Of all jobs that wait, save those that a failure keeps from ever running."""
        dag = self._dag
        waiting = {*dag.needrun_jobs()} - _members(self.running)
        for job in waiting:
            if isinstance(batch := dag._group.get(job), Batch):
                dag._ready_jobs.discard(batch)
                del dag._group[job]
                job.group = None
        possible = waiting - {*dag.bfs(dag.depending, *_members(self.failed))}
        # Inside an allocation, Slurm's plugin would start each job as a step of its own.
        is_submitted = not self.workflow.is_main_process and len(waiting) > 1
        for jobs in [waiting] if is_submitted else batches_of(dag, possible, self._recording_of):
            batch = Batch(jobs, self.workflow.global_resources)
            for job in jobs:
                dag._ready_jobs -= {job, dag._group.get(job)}
                job.group, dag._group[job] = GROUP, batch
                dag._n_until_ready[job] = sum(
                    dag.needrun(other) and not dag.finished(other)
                    for other in dag.job_dependencies(job)
                )
        dag.update_ready(job for job in possible if job.group == GROUP)

    def run(self, jobs: Any, executor: Any = None) -> None:
        if self.workflow.is_main_process and not (self.workflow.local_exec or self.dryrun):
            # They may outlive this process, and its old records would then belie their files.
            for job in _members(jobs):
                self.workflow.persistence.cleanup(job)
        super().run(jobs, executor)

    def _finish_jobs(self) -> None:
        ended = _members(self._tofinish)
        super()._finish_jobs()
        announce_done(job for job in ended if self._dag.finished(job))

    def _handle_error(self, job: Any, postprocess_job: bool = True) -> None:
        """Snakemake would delete the files of every job in a batch for the fault of one."""
        is_batch, is_main = isinstance(job, Batch), self.workflow.is_main_process
        if is_batch and is_main:
            self._take_apart(job)
        else:
            super()._handle_error(job, postprocess_job and not is_batch)
        if is_main and not self.workflow.local_exec:
            self._form_batches()

    def _take_apart(self, batch: Batch) -> None:
        """Keep what has finished, and give the rest another attempt, if it has one left."""
        dag, run = self._dag, self.workflow.async_run
        self.running.remove(batch)
        self._free_resources(batch)
        dag._running.remove(batch)
        self.workflow.persistence.deactivate_cache()
        done = [job for job in batch if run(self._has_finished(job))]
        if done:
            run(Batch(done, self.workflow.global_resources).postprocess())
        for job in batch:
            del dag._group[job]
            job.group = None
        for job in done:
            dag._running.add(job)
            run(dag.finish(job))
        self.finished_jobs += len(done)
        announce_done(done)
        for job in batch.jobs - {*done}:
            dag._ready_jobs.discard(job)
            run(job.postprocess(error=True))
            if job.attempt > job.restart_times:
                self._errors = True
                self.failed.add(job)
            job.attempt += 1

    async def _has_finished(self, job: Any) -> bool:
        are_there = all([await path.exists() for path in job.output])
        return are_there and not await self.workflow.persistence.incomplete(job)


def _members(jobs: Any) -> set[Any]:
    return {each for job in jobs for each in (job if job.is_group() else [job])}
