"""The conditions under which the jobs run."""

import gc
import os
from pathlib import Path
from typing import Any

from coupleflow.user_cache import cache_folder

_PACKAGE = Path(__file__).resolve().parents[1]
_DEFAULTS = {
    # MNE would spend a minute compiling routines that take each job about a second without.
    "MNE_USE_NUMBA": "false",
    # glibc would return each large temporary array to the system, and fault it in again.
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(256 * 2**20),
    # Without it, squeue leaves out the jobs in a hidden partition.
    "SQUEUE_ALL": "1",
}


def tune_for_short_jobs() -> None:
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    # By default, a tenth of the planning goes into searching thousands of jobs for garbage.
    gc.set_threshold(50_000)


def is_dry_run(workflow: Any) -> bool:
    return bool(workflow.output_settings.dryrun)


def name_the_package() -> None:
    """For envs/coupleflow.post-deploy.sh, which cannot know where it is."""
    os.environ["COUPLEFLOW_PACKAGE"] = str(_PACKAGE)


def workflow_folder() -> Path:
    """The clone, if the package is used from one."""
    clone = _PACKAGE.parents[1]
    is_clone = _PACKAGE.parent.name == "src" and (clone / "Snakefile").is_file()
    return clone if is_clone else _PACKAGE.with_name("coupleflow_workflow")


def replace_unwritable_cache() -> str | None:
    """Snakemake cannot start without a cache folder. Returns a warning, if one had to be chosen."""
    spare = Path(".snakemake", "cache").absolute()
    if cache_folder("") or not cache_folder("", str(spare)):
        return None
    usual = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    os.environ["XDG_CACHE_HOME"] = str(spare)
    os.environ.setdefault("MPLCONFIGDIR", str(spare / "matplotlib"))
    return (
        f"Warning: {usual} cannot be written to, so {spare} serves as the cache. Set "
        "XDG_CACHE_HOME to choose another folder."
    )
