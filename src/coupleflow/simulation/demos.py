"""The recordings of each demo."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from coupleflow.simulation import clubs, eeg
from coupleflow.simulation.bids import write_study
from coupleflow.simulation.design import Design
from coupleflow.simulation.hcp import write_hcp_cohort
from coupleflow.simulation.tms_studies import write_crossover, write_sham_study
from coupleflow.storage.atomic import atomic_path


def write_demo(analysis: str, cohorts: Mapping[str, Any]) -> None:
    """Into the folders that its config names."""
    study = Path(cohorts["study"]["bids"])
    if analysis == "multistage":
        if not (study.parent / "truth.json").exists():
            write_study(study.parent, Design(references=0))
        # Trials of 2 s hold fewer windows than continuous data.
        write_hcp_cohort(Path(cohorts["healthy"]["hcp"]), Design(seconds=130))
        return
    with atomic_path(study) as draft:
        _WRITERS[analysis](draft)


_WRITERS: dict[str, Callable[[Path], None]] = {
    "multimetric": lambda root: eeg.write_resting_cohort(
        root, eeg.site_cohort(eeg.two_sites((10, 6), (6, 10)), 1, 40, seed=0)
    ),
    "richclub": lambda root: eeg.write_resting_cohort(root, clubs.club_cohort(8, True, 90, seed=0)),
    "erpac": lambda root: write_sham_study(root, subjects=8, trials=30, seed=0),
    "parafac": lambda root: write_crossover(root, subjects=8, trials=30, seed=0),
}
