"""Fit Snakemake to a workflow of many short jobs, if it is one that the engine knows."""

import os
from functools import lru_cache, partial
from importlib.metadata import version
from pkgutil import resolve_name

import snakemake

from coupleflow.errors import listing
from coupleflow.workflow.events import say
from coupleflow.workflow.run import Run

_SWITCH = "COUPLEFLOW_ENGINE"
_TESTED = {"snakemake": "9.27", "snakemake-executor-plugin-slurm": "2.8"}
_PRIVATE_NAMES = {
    "snakemake.common": "get_function_params",
    "snakemake.dag:DAG": "_group _n_until_ready _ready_jobs _running",
    "snakemake.jobs:GroupJob": "_attempt _resources finalize resources",
    "snakemake.rules": "get_function_params",
    "snakemake.scheduling.job_scheduler:JobScheduler": (
        "_errors _executor _free_resources _handle_error _user_kill"
    ),
    "snakemake.script:PythonScript": "execute_script",
    "snakemake.sourcecache": "parse_uri",
    "snakemake.workflow": "JobScheduler",
    "snakemake_executor_plugin_slurm": "query_job_status",
}


def adapt(run: Run) -> None:
    if os.environ.get(_SWITCH, "").lower() == "off":
        return
    if unknown := [*_untested_versions(), *_missing_names()]:
        warning = (
            f"Warning: {listing(unknown, 3)}. So Snakemake runs as it comes, with the same results "
            f"but more slowly. Install snakemake=={_TESTED['snakemake']}.* and its Slurm plugin "
            f"{_TESTED['snakemake-executor-plugin-slurm']}, or set {_SWITCH}=off."
        )
        say("engine", [warning] if run.workflow.is_main_process else [])
        return
    # These import the private names, so they come after the check.
    from coupleflow.workflow.engine.scheduler import Scheduler
    from coupleflow.workflow.engine.workers import use_workers

    use_workers()
    snakemake.workflow.JobScheduler = partial(Scheduler, run)
    # Snakemake asks these the same for every job, in a fifth of its time for planning.
    for module in (snakemake.common, snakemake.rules):
        module.get_function_params = lru_cache(1024)(module.get_function_params)
    snakemake.sourcecache.parse_uri = lru_cache(1024)(snakemake.sourcecache.parse_uri)


def _untested_versions() -> list[str]:
    found = {name: version(name) for name in _TESTED} | {"snakemake": snakemake.__version__}
    untested = (name for name in found if not found[name].startswith(f"{_TESTED[name]}."))
    return [f"coupleflow was not tested with {name} {found[name]}" for name in untested]


def _missing_names() -> list[str]:
    missing = []
    for place, names in _PRIVATE_NAMES.items():
        try:
            holder = resolve_name(place)
            # An instance's attributes show among the names that its constructor uses.
            present = [*dir(holder), *(holder.__init__.__code__.co_names if ":" in place else ())]
        except (ImportError, AttributeError):
            present = []
        missing += [f"{place} has no {name}" for name in names.split() if name not in present]
    return missing
