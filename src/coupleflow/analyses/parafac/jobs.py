"""Read the files of trials into the inputs of the PARAFAC analysis."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from coupleflow.tms.panels import Panel, require_enough
from coupleflow.tms.records import Epochs
from coupleflow.workflow.jobs.trials import cells_by_subject, shared_channels


def single_pulses(
    files: Sequence[str], cells: Sequence[Mapping[str, Any]], min_trials: int
) -> Iterator[tuple[str, list[Epochs]]]:
    """Yield each subject's single-pulse trials: those of the control, then those of the case."""
    subjects, single = cells_by_subject(files, cells), Panel(1, 1)
    counts = {
        str(cell): int(single.holds(cell.pulse_s).sum())
        for pair in subjects.values()
        for cell in pair
    }
    require_enough(counts, single, min_trials)
    channels = shared_channels(files)
    for subject, pair in subjects.items():
        yield subject, [cell.load(channels, [single.holds])[0] for cell in reversed(pair)]
