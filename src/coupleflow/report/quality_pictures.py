"""Pictures of what cleaning did to one recording."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from coupleflow.cleaning.records import Cleaning, Decision, Sensors
from coupleflow.cleaning.spectra import shown_channels
from coupleflow.report.figures import CASE, CONTROL, NEUTRAL, house_style, save_picture
from coupleflow.report.scalp import disc_weights, flat
from coupleflow.tables import Table

_WIDTH_INCHES, _TILES_PER_ROW = 9.0, 10
# A tile is a disc of this many pixels, in a cell with room for two lines of text below.
_DISC, _CELL = 40, (66, 46)


def write_quality_picture(
    path: str, sensors: Sensors, cleaning: Cleaning, decisions: Sequence[Decision], spectra: Table
) -> None:
    removed = [each for each in decisions if each.kind == "component" and each.action == "removed"]
    tiles_inches = _tiles_inches(len(removed))
    height = 4.1 + tiles_inches + 0.3 * bool(removed)
    with house_style():
        figure = _fixed_figure(height)

        def axes_at(left: float, top: float, width: float, inches: float) -> Axes:
            return figure.add_axes((left, 1 - (top + inches) / height, width, inches / height))

        _draw_spectra(axes_at(0.09, 0.3, 0.56, 2.1), spectra)
        _draw_channels(axes_at(0.68, 0.3, 0.3, 2.4), sensors, cleaning)
        _draw_segments(axes_at(0.09, 3.3, 0.88, 0.25), cleaning)
        if removed:
            axes = axes_at(0, 4.4, 1, tiles_inches)
            _draw_components(axes, sensors, cleaning, removed)
            axes.set_title("  Removed components", loc="left")
        save_picture(path, figure)


def write_component_picture(
    path: str, sensors: Sensors, cleaning: Cleaning, decisions: Sequence[Decision]
) -> None:
    """All of them, for choosing corrections."""
    components = [each for each in decisions if each.kind == "component"]
    height = _tiles_inches(len(components)) + 0.4
    with house_style():
        figure = _fixed_figure(height)
        title = f"Decomposition {cleaning.decomposition}" if components else "No ICA was run"
        figure.text(0.5, 1 - 0.2 / height, title, ha="center", va="center")
        if components:
            _draw_components(
                figure.add_axes((0, 0, 1, 1 - 0.4 / height)), sensors, cleaning, components
            )
        save_picture(path, figure)


def _fixed_figure(height: float) -> Figure:
    """Laying it out automatically would take longer than drawing it."""
    figure = Figure(figsize=(_WIDTH_INCHES, height), dpi=100)
    figure.set_layout_engine("none")
    return figure


def _tiles_inches(count: int) -> float:
    return -(-count // _TILES_PER_ROW) * _WIDTH_INCHES / _TILES_PER_ROW * _CELL[0] / _CELL[1]


def _draw_spectra(axes: Axes, spectra: Table) -> None:
    for name, colour in (("before", NEUTRAL), ("after", CONTROL)):
        decibels = 10 * np.log10(np.maximum(spectra[name], np.finfo(float).tiny))
        axes.semilogx(spectra["frequency_hz"], decibels, color=colour, label=f"{name} cleaning")
    ticks = [hz for hz in (1, 2, 5, 10, 20, 50, 100) if hz <= spectra["frequency_hz"][-1]]
    axes.set_xticks(ticks, map(str, ticks))
    axes.xaxis.set_minor_locator(NullLocator())
    low, high = axes.get_ylim()
    axes.set(xlabel="Frequency (Hz)", ylabel=f"dB re 1 {spectra['unit'][0]}")
    axes.set(title="The median channel's spectrum", ylim=(max(low, high - 80), high))
    axes.legend(loc="lower left")


def _draw_channels(axes: Axes, sensors: Sensors, cleaning: Cleaning) -> None:
    points, is_bad = flat(sensors.positions), np.isin(sensors.names, cleaning.bad_channel)
    axes.scatter(points[~is_bad, 0], points[~is_bad, 1], 10, NEUTRAL, lw=0)
    axes.scatter(points[is_bad, 0], points[is_bad, 1], 40, CASE, marker="x")
    for name, (x, y) in [*zip(sensors.names[is_bad], points[is_bad], strict=True)][:8]:
        axes.text(x, y + 0.08, name, fontsize=8, ha="center")
    title = f"{is_bad.sum()} of {len(is_bad)} channels bad (nose up)"
    axes.set(title=title, aspect="equal", xlim=(-1.15, 1.15), ylim=(-1.1, 1.2))
    axes.set_axis_off()


def _draw_segments(axes: Axes, cleaning: Cleaning) -> None:
    seconds = cleaning.samples / cleaning.sampling_hz
    spans = [(start, stop - start) for start, stop in cleaning.bad_segment / cleaning.sampling_hz]
    axes.broken_barh(spans, (0, 1), color=CASE, linewidth=0.3)
    title = f"Bad segments: {seconds - cleaning.clean_seconds:.1f} of {seconds:.0f} s"
    axes.set(title=title, xlabel="Time (s)", xlim=(0, seconds), ylim=(0, 1), yticks=[])
    axes.set_facecolor("#eef0f3")
    axes.spines["left"].set_visible(False)


def _draw_components(
    axes: Axes, sensors: Sensors, cleaning: Cleaning, components: Sequence[Decision]
) -> None:
    """One image holds all the maps, as a hundred axes would be slow."""
    good = sensors.subset(np.isin(sensors.names, cleaning.channel))
    shown = shown_channels(good)
    to_disc = disc_weights(good.positions[shown], _DISC)
    rows = -(-len(components) // _TILES_PER_ROW)
    mosaic = np.full((rows * _CELL[0], _TILES_PER_ROW * _CELL[1]), np.nan)
    for index, decision in enumerate(components):
        tile = to_disc @ cleaning.mixing[shown, cleaning.component.tolist().index(decision.item)]
        top, left = np.multiply(divmod(index, _TILES_PER_ROW), _CELL) + 3
        mosaic[top : top + _DISC, left : left + _DISC] = tile / np.nanmax(np.abs(tile))
        label = decision.item + f"\n{decision.cause}" * (decision.action == "removed")
        axes.text(left + _DISC / 2, top + _DISC + 1, label, fontsize=8, ha="center", va="top")
    axes.imshow(mosaic, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto", interpolation="bilinear")
    axes.set_axis_off()
