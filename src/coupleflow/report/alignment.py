"""A picture of how a recording's sensors sit on its anatomy."""

import mne
import numpy as np
from matplotlib.figure import Figure

from coupleflow.arrays import Floats
from coupleflow.report.colours import CASE, CONTROL, HIGHLIGHT
from coupleflow.report.figures import house_style, save_picture
from coupleflow.sources.alignment import fiducials_of, head_shape
from coupleflow.sources.forward import Head, sensor_positions
from coupleflow.sources.geometry import transformed

_VIEWS = {"From the right": [1, 2], "From behind": [0, 2], "From above": [0, 1]}


def write_alignment_picture(path: str, info: mne.Info, datatype: str, head: Head) -> None:
    fiducials = fiducials_of(info)
    layers: dict[str, tuple[Floats, str, float]] = {
        "sources": (transformed(head.to_head, head.sources), HIGHLIGHT, 3),
        "head shape": (head_shape(info), "black", 3),
        "sensors": (sensor_positions(info, datatype), CONTROL, 8),
        "fiducials": (np.empty((0, 3)) if fiducials is None else fiducials, CASE, 36),
    }
    scalp = transformed(head.to_head, head.scalp[0])
    with house_style():
        figure = Figure(figsize=(9, 3.6), dpi=90)
        figure.set_layout_engine("none")
        figure.subplots_adjust(0.01, 0.1, 0.99, 0.8, 0.02)
        for axes, (title, plane) in zip(figure.subplots(1, 3), _VIEWS.items(), strict=True):
            across, up = scalp[:, plane].T
            axes.tripcolor(across, up, head.scalp[1], up, cmap="Greys", vmin=-9, vmax=40)
            for label, (points, colour, size) in layers.items():
                if len(points):
                    axes.scatter(
                        points[:, plane[0]], points[:, plane[1]], size, colour, lw=0, label=label
                    )
            axes.set(title=title, aspect="equal")
            axes.set_axis_off()
        figure.suptitle(
            head.method[0].upper() + head.method[1:], fontsize=10, fontweight="bold", y=0.99
        )
        figure.legend(*axes.get_legend_handles_labels(), loc="lower center", ncols=4)
        save_picture(path, figure)
