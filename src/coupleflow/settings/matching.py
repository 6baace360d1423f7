"""Refuse a saved basis or model that was made from differently computed coupling."""

from collections.abc import Mapping, Sequence
from typing import Any

from coupleflow.errors import InputError
from coupleflow.settings.stages import CleaningSettings, CouplingSettings, SourceSettings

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
    grids = [CouplingSettings(**each["coupling"]).frequencies for each in (saved, study)]
    compared = [name.split(".") for name in (*keys, *(_GRID if grids[0] != grids[1] else ()))]
    if "cleaning" not in saved or "cleaning" not in study:
        compared = [name for name in compared if name[0] != "cleaning"]
    saved, study = _completed(saved), _completed(study)
    differences = [
        f"{section}.{key} is {study[section][key]}, but {saved[section][key]} in the {kind}"
        for section, key in compared
        if saved[section][key] != study[section][key]
    ]
    if differences:
        raise InputError(
            f"The {kind} {path} does not fit this config: {'; '.join(differences)}. Use its "
            f"settings, or make a new {kind}."
        )


def _completed(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A file from before a setting existed was made with its default."""
    sources = SourceSettings(**settings["sources"])
    return {
        **settings,
        "cleaning": CleaningSettings(**settings.get("cleaning", {})).only(),
        "sources": sources.only() | {"inverse": sources.spectral_inverse},
    }
