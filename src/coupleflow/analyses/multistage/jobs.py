"""What the multistage jobs ask of their inputs, besides reading them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.cleaning.files import CLEANING
from coupleflow.cleaning.settings import CleaningSettings
from coupleflow.coupling.settings import CouplingSettings
from coupleflow.settings.matching import require_same
from coupleflow.sources.choice import Inverse
from coupleflow.sources.settings import SourceSettings
from coupleflow.storage.hdf5 import FilePath

# These decide what an edge is.
OF_A_BASIS = (
    "sources.space",
    "sources.count",
    "sources.depth_mm",
    "coupling.cycles",
    "coupling.phase_measure",
)
# A boundary also needs the same values on the edges. The line frequency belongs to the site.
OF_A_MODEL = (
    *OF_A_BASIS,
    "sources.inverse",
    "sources.regularisation",
    "sources.region_orientation",
    "coupling.equal_seconds",
    *(f"cleaning.{key}" for key in CleaningSettings.model_fields if key != "line_hz"),
)
_GRID = ("coupling.min_hz", "coupling.max_hz", "coupling.per_octave")


def require_same_making(
    saved: Mapping[str, Any], study: Mapping[str, Any], keys: Sequence[str], kind: str, path: str
) -> None:
    """Refuse a saved basis or model that was made from differently computed coupling."""
    grids = [CouplingSettings(**each["coupling"]).frequencies for each in (saved, study)]
    compared = [*keys, *(_GRID if grids[0] != grids[1] else ())]
    if "cleaning" not in saved or "cleaning" not in study:
        compared = [name for name in compared if not name.startswith("cleaning.")]
    require_same(_completed(saved), _completed(study), compared, kind, path)


def _completed(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A file from before a setting existed was made with its default."""
    sources = SourceSettings(**settings["sources"])
    sources = Inverse.named_in(sources).put_in(sources)
    cleaning = CleaningSettings(**{"ica": "fastica"} | settings.get("cleaning", {}))
    return {**settings, "cleaning": cleaning.only(), "sources": sources.only()}


def lowest_rank(paths: Sequence[FilePath], frequency_hz: Floats) -> NDArray[np.int64]:
    """Per frequency, of what cleaning left."""
    records = map(CLEANING.load, paths)
    return np.min([[each.at_frequency(hz)[1] for hz in frequency_hz] for each in records], axis=0)
