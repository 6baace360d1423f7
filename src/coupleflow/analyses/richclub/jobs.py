"""The work of the rich-club jobs that join several kinds of file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from coupleflow.arrays import Singles
from coupleflow.cleaning.passband import Passband
from coupleflow.cleaning.raw import sensors_of
from coupleflow.cleaning.records import Cleaning
from coupleflow.cleaning.robust import thinned
from coupleflow.cohorts.bids import Recording
from coupleflow.cohorts.reading import open_recording
from coupleflow.sources import atlas
from coupleflow.sources.files import LEAD_FIELD
from coupleflow.sources.filters import region_filters
from coupleflow.sources.settings import SourceSettings
from coupleflow.stats.shards import fingerprint_of
from coupleflow.storage.tables import read_json
from coupleflow.timeline import mask_of

from .method.nodes import Nodes, sensor_nodes
from .settings import Bands, RichClubSettings


def usable_bands(
    files: Any, cleaning: Cleaning, mode_settings: Mapping[str, Any]
) -> tuple[Bands, str]:
    """Return the bands that the study's passband holds, and the fingerprint of the shards."""
    bands = Passband(**read_json(files.passband)).among(
        RichClubSettings(**mode_settings["richclub"]).bands
    )
    return bands, fingerprint_of((bands, mode_settings), cleaning.operator, cleaning.bad_segment)


def nodes_of(
    recording: Recording, files: Any, data: Singles, cleaning: Cleaning, settings: Mapping[str, Any]
) -> Nodes:
    good = thinned(np.flatnonzero(~mask_of(cleaning.bad_segment, cleaning.samples)))
    covariance = np.cov(data[:, good])
    if settings["richclub"]["space"] == "regions":
        sources = SourceSettings(**settings["sources"])
        weights = region_filters(
            LEAD_FIELD.load(files.lead_field), cleaning, covariance, sources, settings["seed"]
        )
        return Nodes(weights, atlas.region_names(), atlas.region_centres_mm())
    # Only the original knows where the bad channels were.
    with open_recording(recording) as opened:
        sensors = sensors_of(opened.raw, opened.channels)
    return sensor_nodes(sensors, cleaning.channel, covariance, settings["richclub"]["planar"])
