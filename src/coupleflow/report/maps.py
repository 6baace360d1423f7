"""Rows of maps: on the cortex, or as matrices and circles where the nodes have no positions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from scipy.spatial.distance import squareform

from coupleflow.arrays import Floats
from coupleflow.coupling.edges import EDGES_PER_MAP, strongest_edges
from coupleflow.report.brain import VIEWS, draw_circle, draw_cortex, draw_named_circle
from coupleflow.report.colours import CASE, CONTROL, HIGHLIGHT
from coupleflow.report.figures import shortened
from coupleflow.sources.places import described, labels_at, mni_of, peaks_of, regions_in_words
from coupleflow.tables import Table, table_of

_MOST_NAMED_TICKS = 30


@dataclass(frozen=True)
class MapRow:
    title: str
    unit: str
    is_signed: bool
    sources: Floats
    # The upper triangle. The strongest are drawn on a circle.
    edges: Floats | None = None


def map_figure(rows: Sequence[MapRow], position_mm: Floats, nodes: Sequence[str] = ()) -> Figure:
    if np.isnan(position_mm).any():
        return _matrix_figure(rows, nodes)
    has_edges = any(row.edges is not None for row in rows)
    titles = [*VIEWS, *["Edges"] * has_edges]
    figure, grid = _grid(rows, titles, 1.25, 0.85)
    for row, panels in zip(rows, grid, strict=True):
        colours = _colours(row.sources, row.is_signed)
        for axes, view in zip(panels, VIEWS, strict=False):
            draw_cortex(axes, view, position_mm, row.sources, colours)
        _colour_bar(axes, colours, row.unit)
        if row.edges is not None:
            draw_circle(panels[-1], position_mm, *_arcs(row, row.edges))
    return figure


def peak_places(values: Floats, position_mm: Floats, nodes: Sequence[str]) -> list[str]:
    """Name the places where a map is highest. Imported nodes come with names."""
    if nodes:
        return [nodes[at] for at in np.argsort(-values, kind="stable")[:3]]
    return [f"the {place}" for place in described(position_mm[peaks_of(values, position_mm)])]


def region_table(maps: Sequence[MapRow], position_mm: Floats) -> Table:
    """Return each map's mean and peak in each region of the atlas, the strongest first."""
    labels, words, mni = labels_at(position_mm), regions_in_words(position_mm), mni_of(position_mm)
    rows = []
    for title, values in ((row.title.replace("\n", " "), row.sources) for row in maps):
        regions = (np.flatnonzero(labels == label) for label in np.unique(labels))
        for members in sorted(regions, key=lambda members: -abs(values[members].mean())):
            peak = members[np.abs(values[members]).argmax()]
            rows.append(
                {"map": title, "region": labels[peak], "name": words[peak], "sources": len(members)}
                | {"mean": values[members].mean(), "peak": values[peak]}
                | {f"{axis}_mni": at for axis, at in zip("xyz", mni[peak], strict=True)}
            )
    return table_of(rows, ("map", "region"))


def _matrix_figure(rows: Sequence[MapRow], nodes: Sequence[str]) -> Figure:
    figure, grid = _grid(rows, ["Matrix", "Strongest edges"], 3.3, 0.3)
    for row, (matrix, circle) in zip(rows, grid, strict=True):
        assert row.edges is not None
        colours, step = _colours(row.edges, row.is_signed), -(-len(nodes) // _MOST_NAMED_TICKS)
        matrix.imshow(squareform(row.edges), colours.cmap, colours.norm, interpolation="none")
        matrix.set_axis_on()
        matrix.set_yticks(range(0, len(nodes), step), [*map(shortened, nodes[::step])], size=6)
        matrix.set_xticks([])
        _colour_bar(matrix, colours, row.unit)
        draw_named_circle(circle, nodes, *_arcs(row, row.edges))
    return figure


def _grid(
    rows: Sequence[MapRow], titles: Sequence[str], row_inches: float, title_width: float
) -> tuple[Figure, Any]:
    """Return a figure and its panels, without the first column, which has the rows' titles."""
    figure = Figure(figsize=(9, row_inches * len(rows) + 0.3))
    widths = [title_width] + [1] * len(titles)
    grid = figure.subplots(len(rows), len(widths), squeeze=False, width_ratios=widths)
    for axes in grid.flat:
        axes.set_axis_off()
    for axes, title in zip(grid[0, 1:], titles, strict=True):
        axes.set_title(title)
    for axes, row in zip(grid[:, 0], rows, strict=True):
        axes.text(0, 0.5, row.title, va="center", size=9)
    return figure, grid[:, 1:]


def _colours(values: Floats, is_signed: bool) -> ScalarMappable:
    limit = np.abs(values).max() or 1.0
    scale = Normalize(-limit if is_signed else values.min(), limit)
    return ScalarMappable(scale, "RdBu_r" if is_signed else "YlOrRd")


def _colour_bar(axes: Axes, colours: ScalarMappable, unit: str) -> None:
    bar = axes.figure.colorbar(colours, ax=axes, shrink=0.75, aspect=12)
    bar.set_label(unit, fontsize=8)
    bar.ax.tick_params(labelsize=8)


def _arcs(row: MapRow, edges: Floats) -> tuple[Any, list[str]]:
    """Return the strongest edges and their colours, but no more than a tenth of all."""
    count = min(EDGES_PER_MAP, -(-len(edges) // 10))
    pairs, weights = strongest_edges(edges, len(row.sources), count)
    return pairs, np.where(weights > 0, CASE if row.is_signed else HIGHLIGHT, CONTROL).tolist()
