"""A finished run's coupling, as the folder that a `matrices` cohort reads."""

import shutil
from pathlib import Path

import numpy as np

from coupleflow.cohorts.bids import Recording
from coupleflow.coupling.files import COUPLING
from coupleflow.coupling.records import MEASURES, Coupling
from coupleflow.errors import InputError, Problems, listing
from coupleflow.settings.file import read_config
from coupleflow.sources.places import labels_at, mni_of
from coupleflow.storage.atomic import atomic_path
from coupleflow.storage.tables import write_table
from coupleflow.study.plan import find_plan
from coupleflow.study.settings import parse_settings
from coupleflow.study.start import steps_behind
from coupleflow.tables import place_columns
from coupleflow.workflow.receipts.audit import Audit


def export(config: Path, folder: Path, cohort: str) -> int:
    """Write the matrices into a new folder, and return the number of recordings."""
    if folder.exists():
        raise InputError(f"{folder} exists already. Name a new folder.")
    problems = Problems()
    plan = find_plan(parse_settings(read_config(config)), problems)
    problems.raise_any()
    recordings = [plan.coupled[key] for key in plan.coupled if key[0] == cohort]
    if not recordings:
        known = listing(dict.fromkeys(name for name, _ in plan.coupled)) or "none"
        raise InputError(
            f"{config} computes no coupling for a cohort {cohort!r}. With --cohort, name one for "
            f"which it does: {known}."
        )
    paths = plan.outputs(plan.paths.coupling, cohort, recordings)
    if missing := [path for path in paths if not Path(path).is_file()]:
        raise InputError(f"There is no {listing(missing, 2)}. First run the workflow on {config}.")
    Audit(steps_behind(plan, paths)).require_current(paths, f"First run the workflow on {config}.")
    try:
        with atomic_path(folder) as draft:
            nodes = _write_nodes(draft / "nodes.tsv", COUPLING.load(paths[0]))
            for recording, path in zip(recordings, paths, strict=True):
                _write_matrices(draft / recording.folder, recording, COUPLING.load(path), nodes)
            if (participants := plan.cohorts[cohort].participants).is_file():
                shutil.copyfile(participants, draft / "participants.tsv")
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}). Name another.") from error
    return len(paths)


def _write_nodes(path: Path, coupling: Coupling) -> list[str]:
    regions = labels_at(coupling.position_mm)
    names = [f"{region}_{source}" for source, region in enumerate(regions)]
    places = place_columns(mni_of(coupling.position_mm), "")
    write_table(path, {"name": names, **places, "region": regions})
    return names


def _write_matrices(
    folder: Path, recording: Recording, coupling: Coupling, nodes: list[str]
) -> None:
    """Write one file per measure and frequency. A condition becomes part of the task."""
    entities = {key: label for key, label in recording.entities.items() if key != "desc"}
    entities["task"] += recording.condition or ""
    stem = "_".join(f"{key}-{label}" for key, label in entities.items())
    folder.mkdir(parents=True, exist_ok=True)
    for measure in MEASURES:
        for hz, matrix in zip(coupling.frequency_hz, getattr(coupling, measure), strict=True):
            # With leading zeros, so that they sort.
            band = f"{hz:06.2f}Hz".replace(".", "p")
            path = folder / f"{stem}_meas-{measure}_desc-{band}_relmat.tsv"
            np.savetxt(path, matrix, "%.6g", "\t", header="\t".join(nodes), comments="")
