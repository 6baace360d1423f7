"""Tell `coupleflow run` what is to be done, and what has been."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from coupleflow.workflow.costs import seconds_of
from coupleflow.workflow.engine.reruns import describe_reruns
from coupleflow.workflow.events import is_heard, name_report, say, send


def announce(workflow: Any, report: str) -> None:
    say("reruns", describe_reruns(workflow.dag))
    if is_heard() and not workflow.dryrun:
        order = {rule: at for at, rule in enumerate(workflow.rules)}
        jobs = sorted(workflow.dag.needrun_jobs(), key=lambda job: order[job.rule])
        lanes = workflow.cores if workflow.local_exec else None
        send("planned", {"work": _work_of(jobs), "lanes": lanes})
        if not jobs:
            name_report(report)


def announce_done(jobs: Iterable[Any]) -> None:
    if is_heard() and (work := _work_of(job for job in jobs if not job.dag.workflow.dryrun)):
        send("done", work)


def stage_of(job: Any) -> str:
    return Path(job.rule.script).parent.name


def _work_of(jobs: Iterable[Any]) -> list[tuple[str, float]]:
    return [(stage_of(job), seconds_of(job)) for job in jobs if job.rule.script]
