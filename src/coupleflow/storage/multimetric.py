"""The files of the multimetric analysis."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from coupleflow.analyses.multimetric.cohort import Cohort
from coupleflow.analyses.multimetric.records import Edges, Measures, Signals, Splits
from coupleflow.settings.multimetric import MultimetricSettings
from coupleflow.stats.grouping import Grouping
from coupleflow.storage.hdf5 import Layout
from coupleflow.storage.recordings import per_subject, quality_table

_REGIONS = {"region": "region", "position_mm": "region xyz"}

SIGNALS = Layout(
    "multimetric-signals",
    1,
    Signals,
    {
        "data": "channel sample",
        "channel": "channel",
        "stretch": "stretch start_stop",
        "weights": "region channel",
        "band": "band",
    },
)
MEASURES = Layout(
    "multimetric-measures",
    1,
    Measures,
    {
        "values": "measure region region",
        "measure": "measure",
        "power": "band region",
        "band": "band",
        "excerpt": "channel sample",
        **_REGIONS,
    },
)
SPLITS = Layout(
    "multimetric-splits",
    2,
    Splits,
    {
        "distance": "split classifier subject",
        "site_correct": "split stage subject",
        "passed": "split",
        "f1": "split slot",
        "feature": "split slot",
        "shap": "split subject slot",
        "value": "split subject slot",
        "parameter": "split setting",
        "credit": "split classifier labeling",
    },
    upgrades=(lambda stored: {"credit": stored["distance"][..., :0]},),
)
EDGES = Layout(
    "multimetric-edges",
    1,
    Edges,
    {
        "values": "subject measure edge",
        "z": "measure edge",
        "p": "measure edge",
        "subject": "subject",
        "is_case": "subject",
        "measure": "measure",
        **_REGIONS,
    },
)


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
