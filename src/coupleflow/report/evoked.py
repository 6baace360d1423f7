"""A picture of one recording's evoked response, before and after cleaning."""

import numpy as np
from matplotlib.figure import Figure

from coupleflow.report.colours import CONTROL, NEUTRAL
from coupleflow.report.figures import house_style, save_picture
from coupleflow.tables import Table

_STAGES = {"before": ("With only the pulses cut", NEUTRAL), "after": ("After cleaning", CONTROL)}


def write_evoked_picture(path: str, evoked: Table, cut_ms: tuple[float, float]) -> None:
    with house_style():
        figure = Figure(figsize=(9, 3), dpi=100)
        panels = figure.subplots(1, 2)
        for axes, (stage, (title, colour)) in zip(panels, _STAGES.items(), strict=True):
            channels = np.array(
                [course for name, course in evoked.items() if name.startswith(stage)]
            )
            axes.plot(1000 * evoked["time_s"], channels.T, color=colour, linewidth=0.5)
            axes.axvspan(*cut_ms, color="black", alpha=0.15, linewidth=0)
            axes.set(title=title, xlabel="Time from the first pulse (ms)", ylabel="µV")
            axes.margins(x=0)
        save_picture(path, figure)
