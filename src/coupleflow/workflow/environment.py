"""The conditions under which the jobs run."""

import gc
import os
from pathlib import Path
from typing import Any

_DEFAULTS = {
    # MNE would spend a minute compiling routines that take each job about a second without.
    "MNE_USE_NUMBA": "false",
    # glibc would return each large temporary array to the system, and fault it in again.
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(256 * 2**20),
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
    os.environ["COUPLEFLOW_PACKAGE"] = str(Path(__file__).resolve().parents[1])
