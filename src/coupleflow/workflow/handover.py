"""The main process leaves its plan for the cluster's jobs, so that none has to plan again."""

import hashlib
import pickle
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from coupleflow.storage.atomic import atomic_path
from coupleflow.workflow.plan import Plan
from coupleflow.workflow.settings import StudySettings


def _path(settings: StudySettings) -> Path:
    """Return the plan's file. It lies beside Snakemake's scripts, which hold pickles too."""
    name = hashlib.sha256(settings.model_dump_json().encode()).hexdigest()[:24]
    return Path(".snakemake", "plans", name)


def save_plan(plan: Plan) -> None:
    fields = {key: getattr(plan, key) for key in ("cohorts", "contrasts", "corrections", "headers")}
    with atomic_path(_path(plan.configured)) as draft:
        draft.write_bytes(pickle.dumps(fields))


def load_plan(settings: StudySettings) -> Mapping[str, Any] | None:
    """Return the saved plan's fields other than its settings, or None if no plan was left."""
    path = _path(settings)
    return pickle.loads(path.read_bytes()) if path.is_file() else None
