"""The report's section for one contrast of the ERPAC analysis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from coupleflow.arrays import Mask
from coupleflow.report.colours import CONTROL, HIGHLIGHT
from coupleflow.report.entry import Entry, Gallery, Section
from coupleflow.report.scalp import draw_scalp
from coupleflow.tables import Table, rows_where

from .method.remains import spans_of
from .settings import WINDOW_CYCLES

_DIFFERENCE = "ERPAC, stimulation minus sham"
PROTOCOLS = {"single": "Single pulses", "train": "Trains"}
_TABLES_BEHIND_FIGURES = {
    "local": ["local", "clusters"],
    "comparisons": ["comparisons", "subjects"],
}
Panels = list[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class ErpacSection(Section):
    untested_share: float


def section(entry: Entry, gallery: Gallery) -> ErpacSection:
    summary, alpha, tables = entry.statistics, entry.settings.alpha, entry.tables("channel")
    figures = {
        "local": _local(tables["local"], summary["panels"], alpha),
        "topographies": _topographies(tables["topographies"], summary["panels"]),
    }
    if summary["comparisons"]:
        figures["comparisons"] = _comparisons(summary["comparisons"], tables["subjects"])
        figures["spread"] = _spread(tables["spread"], alpha)
    title = f"ERPAC ({entry.name})"
    return ErpacSection(
        title=title,
        heading=entry.heading(title),
        figures=gallery.save(figures, tables, _TABLES_BEHIND_FIGURES),
        untested_share=untested_share(tables["local"]),
    )


def untested_share(local: Table) -> float:
    """Return the share of the mapped times that artifacts kept from being tested."""
    return float(1 - _is_tested(local).mean())


def _is_tested(local: Table) -> Mask:
    return ~np.isnan(local["shuffle_p"])


def _of_panel(table: Table, panel: dict[str, Any]) -> Table:
    is_at_frequency = np.isclose(table["phase_hz"], panel["phase_hz"])
    return rows_where(table, is_at_frequency & (table["protocol"] == panel["protocol"]))


def _colours(table: Table) -> ScalarMappable:
    return ScalarMappable(CenteredNorm(0, np.abs(table["difference"]).max() or 1), "RdBu_r")


def _local(table: Table, panels: Panels, alpha: float) -> Figure:
    frequencies, protocols = (
        [*dict.fromkeys(panel[key] for panel in panels)] for key in ("phase_hz", "protocol")
    )
    figure, colours = Figure(figsize=(9, 0.5 + 2 * len(frequencies))), _colours(table)
    grid = figure.add_gridspec(len(frequencies), len(protocols))
    for panel in panels:
        place = frequencies.index(panel["phase_hz"]), protocols.index(panel["protocol"])
        axes = figure.add_subplot(grid[place])
        of_panel = _of_panel(table, panel)
        ms, hz = np.unique(of_panel["time_ms"]), np.unique(of_panel["amplitude_hz"])
        maps = {
            key: of_panel[key].reshape(len(ms), -1).T
            for key in ("difference", "shuffle_p", "relabel_p")
        }
        axes.pcolormesh(
            ms, hz, maps["difference"], clim=colours.get_clim(), cmap=colours.cmap, rasterized=True
        )
        is_untested, step = ~_is_tested(of_panel)[:: len(hz)], ms[1] - ms[0]
        for start, stop in spans_of(is_untested, ms):
            axes.axvspan(start - step / 2, stop + step / 2, fc="0.92", ec="0.6", hatch="///", lw=0)
        for key, style, colour in (("shuffle_p", "-", "black"), ("relabel_p", "--", HIGHLIGHT)):
            passes = maps[key] <= alpha
            if passes.any() and len(hz) > 1:
                axes.contour(ms, hz, passes, [0.5], colors=colour, linestyles=style, linewidths=1.2)
        pulses = 1000 * np.arange(min(panel["pulses"], 5)) / panel["phase_hz"]
        axes.plot(
            pulses, np.zeros(len(pulses)), "k^", transform=axes.get_xaxis_transform(), clip_on=False
        )
        axes.set_title(f"{PROTOCOLS[panel['protocol']]}, phase at {panel['phase_hz']:g} Hz")
    figure.supxlabel("Time from the first pulse (ms)", fontsize=10)
    figure.supylabel("Frequency of the amplitude (Hz)", fontsize=10)
    figure.colorbar(colours, ax=figure.axes, label=_DIFFERENCE, aspect=12 * len(frequencies))
    return figure


def _comparisons(rows: Panels, subjects: Table) -> Figure:
    figure = Figure(figsize=(9, 2.9))
    panels = figure.subplots(1, len(rows), sharey=True, squeeze=False)[0]
    labels, colours = ["single pulse", "last of the train"], [HIGHLIGHT, CONTROL]
    for axes, row in zip(panels, rows, strict=True):
        tables = (_of_panel(subjects, row | {"protocol": protocol}) for protocol in PROTOCOLS)
        values = [table["at_last_pulse"] for table in tables]
        means = [row[protocol] for protocol in PROTOCOLS]
        errors = [row[f"{protocol}_se"] for protocol in PROTOCOLS]
        axes.bar(labels, means, 0.6, yerr=errors, color=colours, alpha=0.5)
        axes.plot([0.1, 0.9], values, ".-", color="black", linewidth=0.4, alpha=0.5)
        axes.axhline(0, color="black", linewidth=0.8)
        test = "not tested" if row["p"] is None else "t({df:.0f}) = {t:.2f}, p = {p:.2g}"
        axes.set_title(f"{row['phase_hz']:g} Hz: {test.format(**row)}")
    figure.axes[0].set_ylabel(_DIFFERENCE)
    return figure


def _topographies(table: Table, panels: Panels) -> Figure:
    figure, colours = Figure(figsize=(9, 0.9 + 0.95 * len(panels))), _colours(table)
    rows = figure.subplots(len(panels), 1 + len(WINDOW_CYCLES), squeeze=False)
    for (label, *row), panel in zip(rows, panels, strict=True):
        label.text(0, 0.5, f"{panel['phase_hz']:g} Hz\n{panel['protocol']}", va="center")
        label.set_axis_off()
        of_panel = _of_panel(table, panel)
        for axes, cycle in zip(row, WINDOW_CYCLES, strict=True):
            of_cycle = rows_where(of_panel, of_panel["cycle"] == cycle)
            positions = np.column_stack([of_cycle[f"{axis}_m"] for axis in "xyz"])
            draw_scalp(axes, positions, of_cycle["difference"], colours)
            if 0 <= cycle < panel["pulses"]:
                axes.plot(-0.95, 1.05, "kv", markersize=4)
    for axes, cycle in zip(rows[0, 1:], WINDOW_CYCLES, strict=True):
        axes.set_title(f"{cycle:+d}" if cycle else "0")
    figure.colorbar(
        colours, ax=figure.axes, location="bottom", shrink=0.4, aspect=35, label=_DIFFERENCE
    )
    return figure


def _spread(table: Table, alpha: float) -> Figure:
    frequencies, figure = np.unique(table["phase_hz"]), Figure(figsize=(9, 2.9))
    panels = figure.subplots(1, len(frequencies), sharey=True, squeeze=False)[0]
    for axes, hz in zip(panels, frequencies, strict=True):
        at_frequency = rows_where(table, table["phase_hz"] == hz)
        axes.bar("single", at_frequency["single_electrodes"][0], color=HIGHLIGHT)
        pulses = [f"{pulse:.0f}" for pulse in at_frequency["pulse"]]
        bars = axes.bar(pulses, at_frequency["electrodes"], color=CONTROL)
        stars = np.where(at_frequency["relabel_q"] <= alpha, "*", "")
        labels = [f"{q:.2g}{star}" for q, star in zip(at_frequency["q"], stars, strict=True)]
        axes.bar_label(bars, labels, fontsize=8)
        axes.set(title=f"{hz:g} Hz", xlabel="Pulse")
    most = max(table["electrodes"].max(), table["single_electrodes"].max(), 4)
    figure.axes[0].set(ylabel="Electrodes above sham", ylim=(0, 1.15 * most))
    return figure
