"""Fit Snakemake to a workflow of many short jobs."""

from functools import lru_cache, partial
from typing import Any

import snakemake.common
import snakemake.rules
import snakemake.sourcecache
import snakemake.workflow

from coupleflow.workflow.engine.reruns import ignore_dates_of_scripts
from coupleflow.workflow.engine.scheduler import Scheduler
from coupleflow.workflow.engine.workers import use_workers
from coupleflow.workflow.plan import Plan


def adapt(workflow: Any, plan: Plan) -> None:
    """Call it once all rules are defined."""
    use_workers()
    _remember_answers()
    ignore_dates_of_scripts(workflow.rules)
    snakemake.workflow.JobScheduler = partial(Scheduler, plan)


def _remember_answers() -> None:
    """Snakemake asks these the same for every job, in a fifth of its time for planning."""
    for module, name in (
        (snakemake.common, "get_function_params"),
        (snakemake.rules, "get_function_params"),
        (snakemake.sourcecache, "parse_uri"),
    ):
        if function := getattr(module, name, None):
            setattr(module, name, lru_cache(1024)(function))
