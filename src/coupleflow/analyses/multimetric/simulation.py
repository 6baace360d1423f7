"""The demo's recordings: two sites, each with more of one group."""

from collections.abc import Mapping
from pathlib import Path

from coupleflow.simulation import eeg
from coupleflow.storage.atomic import atomic_path


def write_demo(folders: Mapping[str, Path]) -> None:
    with atomic_path(folders["study"]) as root:
        eeg.write_resting_cohort(
            root, eeg.site_cohort(eeg.two_sites((10, 6), (6, 10)), 1, 40, seed=0)
        )
