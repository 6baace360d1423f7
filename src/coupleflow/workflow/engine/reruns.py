"""Decide by revisions and not by the dates of the scripts, and say what is redone and why."""

from collections import Counter
from collections.abc import AsyncIterator, Iterable, Iterator
from pathlib import Path
from typing import Any

from snakemake.jobs import Job

from coupleflow.errors import listing
from coupleflow.workflow.tracking import receipt

_OTHER_FILES = "files that it reads have changed"
_BY_PARAM = {
    "revision": "this version of coupleflow computes it differently",
    "content": _OTHER_FILES,
    "corrections": "the table of corrections has changed",
    "settings": "its settings have changed",
}
_FOLLOWS = "it builds on results that are made anew"


def ignore_dates_of_scripts(rules: Iterable[Any]) -> None:
    Job.outputs_older_than_script_or_notebook = _outputs_of_unknown_making
    for rule in rules:
        rule.run_func_src = None  # the script's path


async def _outputs_of_unknown_making(job: Any) -> AsyncIterator[str]:
    """Snakemake would trust files that it has no record of, as in a folder that was moved."""
    if not job.rule.script or job.dag.workflow.persistence.has_metadata(job):
        return
    present = [path for path in job.output if await path.exists()]
    if present and not _log_of(job).endswith(receipt(job.params, job.input)):
        yield present[0]


def _log_of(job: Any) -> str:
    try:
        return Path(job.log[0]).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def describe_reruns(dag: Any) -> Iterator[str]:
    """Return a line for each reason for which results that are there will be replaced."""
    rules: dict[str, Counter[str]] = {}
    for job in sorted(dag.needrun_jobs(), key=lambda job: job.rule.name):
        if any(Path(path).exists() for path in job.output):
            rules.setdefault(_why(job, dag.reason(job)), Counter())[job.rule.name] += 1
    for why in sorted(rules, key=lambda why: why == _FOLLOWS):
        jobs = (f"{rule} ({count})" for rule, count in rules[why].items())
        yield f"Redoing {listing(jobs, 6)}: {why}."


def _why(job: Any, reason: Any) -> str:
    if reason.params_changed:
        new = reason.params_changed.only_new
        changed = {name for name, value in job.params.items() if repr(value) in new}
        known = (why for name, why in _BY_PARAM.items() if name in changed)
        return next(known, "the study's recordings, groups or settings have changed")
    causes = {
        "you asked for it": reason.forced,
        "it was interrupted": reason.incomplete_output,
        "nothing shows that this version made it, with these settings": reason.code_changed,
        _OTHER_FILES: reason.input_changed or reason.updated_input - reason.updated_input_run,
        "its software environment has changed": reason.software_stack_changed,
        _FOLLOWS: reason.updated_input_run,
    }
    return next((why for why, holds in causes.items() if holds), "some of its files are missing")
