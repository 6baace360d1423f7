"""From the files of trials to what the PARAFAC analysis takes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from coupleflow.tms.panels import Panel, require_enough
from coupleflow.tms.records import Epochs
from coupleflow.workflow.jobs.trials import cells_by_subject, shared_channels


def single_pulses(
    files: Sequence[str], cells: Sequence[Mapping[str, Any]], min_trials: int
) -> Iterator[tuple[str, list[Epochs]]]:
    """Each subject's control and case."""
    subjects, single = cells_by_subject(files, cells), Panel(1, 1)
    counts = {
        str(cell): int(single.holds(cell.pulse_s).sum())
        for own in subjects.values()
        for cell in own
    }
    require_enough(counts, single, min_trials)
    channels = shared_channels(files)
    for subject, own in subjects.items():
        yield subject, [cell.load(channels, [single.holds])[0] for cell in reversed(own)]
