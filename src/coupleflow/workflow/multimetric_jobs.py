"""The work of the multimetric jobs that join several kinds of file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from coupleflow.analyses.multimetric.cohort import Cohort
from coupleflow.analyses.multimetric.schedule import Schedule
from coupleflow.settings.multimetric import MultimetricSettings
from coupleflow.stats.grouping import Grouping
from coupleflow.storage.hdf5 import checked_settings
from coupleflow.storage.multimetric import read_cohort


def open_contrast(
    files: Any, design: Mapping[str, Any], own: Mapping[str, Any]
) -> tuple[Cohort, Schedule, dict[str, Any]]:
    """Also returns the settings that made all of it."""
    given = checked_settings(files.measures, own)
    settings = MultimetricSettings(**given["multimetric"])
    if not design["has_layout"]:
        settings = settings.model_copy(update={"rescaling": "none"})
    grouping = Grouping.of(**design["rows"])
    schedule = Schedule(grouping, np.array(design["traits"]), settings, given["seed"])
    return read_cohort(files, design["counts"], grouping, settings), schedule, given
