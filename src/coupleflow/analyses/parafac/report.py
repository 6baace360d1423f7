"""The report's section for one model of the PARAFAC analysis."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from coupleflow.report.colours import CASE, CONTROL, HIGHLIGHT, NEUTRAL
from coupleflow.report.entry import Entry
from coupleflow.report.figures import panel_grid, slanted_ticks
from coupleflow.report.scalp import draw_scalp
from coupleflow.tables import Table, rows_of

from .files import PARAFAC
from .method.records import Model

_COLOURS = (CASE, CONTROL, HIGHLIGHT, "#CC79A7", "#E69F00", "#56B4E9")
_NUMBERS = {"components": ["factors"], "tests": ["tests", "nulls"]}
_MODES = ("Space", "Frequency (Hz)", "Time (ms)", "Subject", "Condition")
_COLUMNS = 3


def section(entry: Entry) -> dict[str, Any]:
    model, tables = PARAFAC.load(entry.files["model"]), entry.tables("test", "level", "condition")
    names = entry.settings.models_among(entry.contrasts)[entry.name]
    pairs = [(entry.contrasts[own].control, entry.contrasts[own].case) for own in names]
    figures = {
        "components": _components(model),
        "loadings": _loadings(tables["loadings"], model, pairs),
        "tests": _tests(tables["nulls"], entry.summary["tests"]),
    }
    return {
        "title": f"PARAFAC ({entry.name})",
        "ranks": rows_of(tables.get("ranks", {})),
        "figures": entry.exhibits(figures, tables, _NUMBERS),
    }


def _colour(component: int) -> str:
    return _COLOURS[component % len(_COLOURS)]


def _components(model: Model) -> Figure:
    rank = model.channel_profile.shape[1]
    figure = Figure(figsize=(9, 1 + 1.35 * rank))
    rows = figure.subplots(rank, 5, squeeze=False, sharex="col", width_ratios=[0.9, 1, 1.2, 1, 1])
    for at, (scalp, frequency, time, subject, condition) in enumerate(rows):
        colours = ScalarMappable(Normalize(0, model.channel_profile[:, at].max()), "YlOrRd")
        colour = _colour(at)
        draw_scalp(scalp, model.position_m, model.channel_profile[:, at], colours)
        scalp.text(-1.2, 1.0, str(at + 1), color=colour, fontweight="bold")
        frequency.plot(model.frequency_hz, model.frequency_profile[:, at], color=colour)
        time.plot(1000 * model.time_s, model.time_profile[:, at], color=colour)
        subject.bar(np.arange(len(model.subject)) + 1, model.subject_loading[:, at], color=colour)
        condition.bar(range(len(model.condition)), model.condition_loading[:, at], color=colour)
        for axes in (frequency, time, subject, condition):
            axes.set_ylim(bottom=0)
            axes.tick_params(labelsize=8)
    for axes, title in zip(rows[0], _MODES, strict=True):
        axes.set_title(title)
    subject.locator_params("x", integer=True, nbins=5)
    slanted_ticks(condition, model.condition.tolist(), 45)
    return figure


def _loadings(table: Table, model: Model, pairs: list[tuple[str, str]]) -> Figure:
    figure = panel_grid(model.channel_profile.shape[1], _COLUMNS, 2.8)
    conditions = model.condition.tolist()
    for at, axes in enumerate(figure.axes):
        values = table[f"component_{at + 1}"]
        for pair in pairs:
            places = [conditions.index(name) for name in pair]
            own = np.array([values[table["condition"] == name] for name in pair])
            axes.plot(places, own, ".-", color=NEUTRAL, linewidth=0.6)
            axes.plot(places, own.mean(axis=1), "o-", color=_colour(at), linewidth=2.5)
        slanted_ticks(axes, conditions, 30)
        label = "" if at % _COLUMNS else "Loading"
        axes.set(title=f"Component {at + 1}", ylim=(0, None), ylabel=label)
    return figure


def _tests(nulls: Table, tests: list[dict[str, Any]]) -> Figure:
    rank = max(row["component"] for row in tests)
    figure = Figure(figsize=(9, 0.4 + 1.5 * len(tests) // rank))
    panels = figure.subplots(len(tests) // rank, rank, squeeze=False)
    for axes, row in zip(panels.flat, tests, strict=True):
        null = nulls[f"component_{row['component']}"][nulls["test"] == row["test"]]
        axes.hist(null, 30, color=NEUTRAL)
        for limit in np.percentile(null, [2.5, 97.5]):
            axes.axvline(limit, color="black", linewidth=0.8, linestyle=":")
        axes.axvline(row["change"], color=_colour(row["component"] - 1), linewidth=2.5)
        axes.set_title(
            f"{row['test']}, component {row['component']}\np = {row['corrected_p']:.2g}", fontsize=9
        )
        axes.set_yticks([])
    figure.supxlabel("Change of the condition's loading", fontsize=10)
    return figure
