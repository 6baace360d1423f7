"""Cortical maps of the multistage analysis."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from coupleflow.arrays import Floats
from coupleflow.coupling.records import band_of
from coupleflow.report.brain import VIEWS, draw_circle, draw_cortex
from coupleflow.report.colours import CASE, CONTROL, HIGHLIGHT
from coupleflow.tables import Table

_ROW_INCHES = 1.6


def component_maps(
    maps: Table, edges: Table, kind: str, position_mm: Floats, muscle_hz: float
) -> Figure | None:
    """One row for each map of this kind, if there is any."""
    keys = zip(maps["measure"], maps["range"], maps["kind"], strict=True)
    names = [*dict.fromkeys((measure, name) for measure, name, own in keys if own == kind)]
    if not names:
        return None
    ranges = {"low": f"under {muscle_hz:g} Hz", "high": f"from {muscle_hz:g} Hz"}
    figure, rows = _rows(len(names), len(VIEWS) + 1)
    for row, (measure, name) in zip(rows, names, strict=True):
        own, shown = (
            (each["measure"] == measure) & (each["range"] == name) for each in (maps, edges)
        )
        count = int(maps["components"][own][0])
        lines = (
            measure.capitalize(),
            ranges.get(name, name),
            f"{count} component{'s' * (count > 1)}",
        )
        title = "\n".join(lines)
        _draw_row(row, title, position_mm, maps["value"][own], kind == "signed", "Mean weight")
        pairs = np.column_stack([edges["source_a"][shown], edges["source_b"][shown]]).astype(int)
        colours = np.where(
            edges["value"][shown] > 0, CASE if kind == "signed" else HIGHLIGHT, CONTROL
        )
        draw_circle(row[-1], position_mm, pairs, colours.tolist())
    return figure


def power_maps(power: Table, position_mm: Floats) -> Figure:
    band = band_of(power["frequency_hz"])
    names = [*dict.fromkeys(band)]
    figure, rows = _rows(len(names), len(VIEWS))
    for row, name in zip(rows, names, strict=True):
        hz = power["frequency_hz"][band == name]
        decibels = power["difference_db"][band == name].reshape(-1, len(position_mm)).mean(axis=0)
        title = f"{name.capitalize()}\n{hz.min():.3g} to {hz.max():.3g} Hz"
        _draw_row(row, title, position_mm, decibels, True, "Difference (dB)")
    return figure


def _rows(count: int, columns: int) -> tuple[Figure, Any]:
    """The first column is for the row's title."""
    figure = Figure(figsize=(9, _ROW_INCHES * count + 0.3))
    rows = figure.subplots(count, columns + 1, squeeze=False, width_ratios=[0.6] + [1] * columns)
    for axes, title in zip(rows[0, 1:], [*VIEWS, "Strongest edges"], strict=False):
        axes.set_title(title)
    return figure, rows


def _draw_row(
    row: Any, title: str, position_mm: Floats, values: Floats, is_signed: bool, unit: str
) -> None:
    limit = np.abs(values).max() or 1.0
    scale = Normalize(-limit if is_signed else values.min(), limit)
    colours = ScalarMappable(scale, "RdBu_r" if is_signed else "YlOrRd")
    row[0].text(0, 0.5, title, va="center")
    row[0].set_axis_off()
    for axes, view in zip(row[1:], VIEWS, strict=False):
        draw_cortex(axes, view, position_mm, values, colours)
    bar = axes.figure.colorbar(colours, ax=axes, shrink=0.75, aspect=12)
    bar.set_label(unit, fontsize=8)
    bar.ax.tick_params(labelsize=8)
