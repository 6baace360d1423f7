"""Which trials each frequency of the phase is analysed in: single pulses, or trains at its rate."""

from collections import Counter
from collections.abc import Mapping, Sequence

from coupleflow.arrays import Floats
from coupleflow.errors import InputError, Problems
from coupleflow.tms.panels import Panel, pulses_at, require_enough


def find_panels(
    pulse_s: Mapping[str, Floats], frequencies: Sequence[float], min_trials: int
) -> list[Panel]:
    """Return the panels for which half of the conditions have enough trials; then all must.

    `pulse_s` holds the pulses' times by the name of each subject's condition.
    """
    panels, problems = [], Problems()
    for hz in dict.fromkeys(frequencies):
        lengths = Counter(
            count
            for times in pulse_s.values()
            for count in pulses_at(hz, times).tolist()
            if count > 1
        )
        for panel in (Panel(hz, pulses) for pulses in (1, *dict(lengths.most_common(1)))):
            counts = {name: int(panel.holds(times).sum()) for name, times in pulse_s.items()}
            if 2 * sum(count >= min_trials for count in counts.values()) >= len(counts):
                panels.append(panel)
                with problems.collect():
                    require_enough(counts, panel, min_trials)
    problems.raise_any()
    if not panels:
        raise InputError(
            f"Most subjects have under {min_trials} good trials of single pulses, and of trains at "
            "the rates of erpac.phase_hz. Add the trains' rate to it, or lower tms.min_trials."
        )
    return panels
