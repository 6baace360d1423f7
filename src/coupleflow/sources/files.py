"""The files of source points, anatomies, lead fields and spatial filters."""

from typing import Any

import mne

from coupleflow.sources.geometry import transformed
from coupleflow.sources.records import Anatomy, Filters, LeadField, Shell
from coupleflow.storage.atomic import atomic_path
from coupleflow.storage.hdf5 import Layout

_POSITION = {"position_mm": "source xyz"}


def _added_to_lead_field(stored: dict[str, Any]) -> dict[str, Any]:
    placed = 1000 * transformed(stored["template_to_head"], stored["position_mm"] / 1000)
    return {"head_position_mm": placed, "method": "template fitted to the fiducials"}


SHELL = Layout("shell", 1, Shell, _POSITION)
ANATOMY = Layout(
    "anatomy",
    1,
    Anatomy,
    {
        "own_position_mm": "source xyz",
        "template_to_own": "row column",
        "scalp_mm": "vertex xyz",
        "triangles": "triangle corner",
        **_POSITION,
    },
)
LEAD_FIELD = Layout(
    "leadfield",
    2,
    LeadField,
    {
        "gain": "channel source xyz",
        "channel": "channel",
        "template_to_head": "row column",
        "head_position_mm": "source xyz",
        **_POSITION,
    },
    upgrades=(_added_to_lead_field,),
)
FILTERS = Layout(
    "filters",
    1,
    Filters,
    {
        "weights": "frequency source channel",
        "orientation": "frequency source xyz",
        "frequency_hz": "frequency",
        "channel": "channel",
        **_POSITION,
    },
)


def write_head_model(path: str, model: "mne.bem.ConductorModel") -> None:
    with atomic_path(path) as draft:
        mne.write_bem_solution(draft, model)
