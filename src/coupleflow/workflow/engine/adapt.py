"""Fit Snakemake to a workflow of many short jobs."""

from functools import partial
from typing import Any

import snakemake.workflow

from coupleflow.workflow.engine.reruns import ignore_dates_of_scripts
from coupleflow.workflow.engine.scheduler import Scheduler
from coupleflow.workflow.engine.workers import use_workers
from coupleflow.workflow.plan import Plan


def adapt(workflow: Any, plan: Plan) -> None:
    """Call it once all rules are defined."""
    use_workers()
    ignore_dates_of_scripts(workflow.rules)
    snakemake.workflow.JobScheduler = partial(Scheduler, plan)
