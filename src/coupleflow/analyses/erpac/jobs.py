"""Read the files of trials into the inputs of the ERPAC analysis."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from coupleflow.cohorts.sidecars import match_names
from coupleflow.errors import InputError, listing
from coupleflow.tms.panels import Panel
from coupleflow.tms.records import Epochs
from coupleflow.workflow.jobs.trials import cells_by_subject

from .method.panels import find_panels


def trials_by_panel(
    files: Sequence[str],
    cells: Sequence[Mapping[str, Any]],
    channels: Sequence[str],
    frequencies: Sequence[float],
    min_trials: int,
) -> Iterator[tuple[str, dict[Panel, Sequence[Epochs]]]]:
    """Yield one subject's trials at a time, by panel. The trials of all are counted first."""
    subjects = cells_by_subject(files, cells)
    pulses = {str(cell): cell.pulse_s for pair in subjects.values() for cell in pair}
    panels = find_panels(pulses, frequencies, min_trials)
    for subject, pair in subjects.items():
        case, control = (cell.load(channels, [panel.holds for panel in panels]) for cell in pair)
        yield subject, dict(zip(panels, zip(case, control, strict=True), strict=True))


def named_electrodes(wanted: Sequence[str], channels: Sequence[str]) -> list[str]:
    spellings = match_names([*wanted], [*channels])
    if missing := [name for name in wanted if name not in spellings]:
        raise InputError(
            f"erpac.electrodes: the recordings spell {listing(missing)} differently. Give them "
            "the same names."
        )
    return [*spellings.values()]
