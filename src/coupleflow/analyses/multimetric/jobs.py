"""The work of the multimetric jobs that join several kinds of file."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from coupleflow.cleaning.files import quality_table
from coupleflow.stats.grouping import Grouping
from coupleflow.storage.hdf5 import checked_settings, per_subject

from .files import MEASURES, SIGNALS
from .method.cohort import Cohort
from .method.schedule import Schedule
from .settings import MultimetricSettings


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


def read_cohort(
    files: Mapping[str, Any],
    counts: Sequence[int],
    grouping: Grouping,
    settings: MultimetricSettings,
) -> Cohort:
    """`counts` says how many of the files of each kind belong to each row in turn."""
    measures = ([*map(MEASURES.load, own)] for own in per_subject(files["measures"], counts))
    readers = [partial(map, SIGNALS.load, own) for own in per_subject(files["signals"], counts)]
    return Cohort.of(
        grouping, measures, readers, quality_table(files["cleaning"], counts), settings
    )
