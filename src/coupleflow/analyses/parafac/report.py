"""The report's section for one model of the PARAFAC analysis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from coupleflow.report.colours import CASE, CONTROL, HIGHLIGHT, NEUTRAL
from coupleflow.report.entry import Entry, Gallery, Section
from coupleflow.report.figures import panel_grid, slanted_ticks
from coupleflow.report.scalp import draw_scalp
from coupleflow.report.wording import counted, series
from coupleflow.tables import Table, rows_of

from .files import PARAFAC
from .method.records import Model

_COLOURS = (CASE, CONTROL, HIGHLIGHT, "#CC79A7", "#E69F00", "#56B4E9")
_TABLES_BEHIND_FIGURES = {"components": ["factors"], "tests": ["tests", "nulls"]}
_MODES = ("Space", "Frequency (Hz)", "Time (ms)", "Subject", "Condition")
_COLUMNS = 3


@dataclass(frozen=True, kw_only=True)
class ParafacSection(Section):
    ranks: list[dict[str, Any]]


def section(entry: Entry, gallery: Gallery) -> ParafacSection:
    model, tables = PARAFAC.load(entry.files["model"]), entry.tables("test", "level", "condition")
    names = entry.settings.models_among(entry.contrasts)[entry.name]
    pairs = [(entry.contrasts[name].control, entry.contrasts[name].case) for name in names]
    figures = {
        "components": _components(model),
        "loadings": _loadings(tables["loadings"], model, pairs),
        "tests": _tests(tables["nulls"], entry.statistics["tests"]),
    }
    title, statistics = f"PARAFAC ({entry.name})", entry.statistics
    subjects = counted(statistics["n_case"], "subject")
    return ParafacSection(
        title=title,
        heading=f"{title}: {subjects} in {series(statistics['conditions'])}",
        ranks=[_with_consistency(row) for row in rows_of(tables.get("ranks", {}))],
        figures=gallery.save(figures, tables, _TABLES_BEHIND_FIGURES),
    )


def _with_consistency(rank: dict[str, Any]) -> dict[str, Any]:
    """Add the core consistency as text. How far it lies below 0 means nothing."""
    consistency = rank["corcondia"]
    return rank | {"consistency": f"{consistency:.0f}%" if consistency >= 0 else "under 0"}


def _colour(component: int) -> str:
    return _COLOURS[component % len(_COLOURS)]


def _components(model: Model) -> Figure:
    rank = model.channel_profile.shape[1]
    figure = Figure(figsize=(9, 1 + 1.35 * rank))
    rows = figure.subplots(rank, 5, squeeze=False, sharex="col", width_ratios=[0.9, 1, 1.2, 1, 1])
    for component, (scalp, frequency, time, subject, condition) in enumerate(rows):
        colours = ScalarMappable(Normalize(0, model.channel_profile[:, component].max()), "YlOrRd")
        colour = _colour(component)
        draw_scalp(scalp, model.position_m, model.channel_profile[:, component], colours)
        scalp.text(-1.2, 1.0, str(component + 1), color=colour, fontweight="bold")
        frequency.plot(model.frequency_hz, model.frequency_profile[:, component], color=colour)
        time.plot(1000 * model.time_s, model.time_profile[:, component], color=colour)
        subject.bar(
            np.arange(len(model.subject)) + 1, model.subject_loading[:, component], color=colour
        )
        condition.bar(
            range(len(model.condition)), model.condition_loading[:, component], color=colour
        )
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
    for component, axes in enumerate(figure.axes):
        values = table[f"component_{component + 1}"]
        for pair in pairs:
            places = [conditions.index(name) for name in pair]
            loadings = np.array([values[table["condition"] == name] for name in pair])
            axes.plot(places, loadings, ".-", color=NEUTRAL, linewidth=0.6)
            axes.plot(places, loadings.mean(axis=1), "o-", color=_colour(component), linewidth=2.5)
        slanted_ticks(axes, conditions, 30)
        label = "" if component % _COLUMNS else "Loading"
        axes.set(title=f"Component {component + 1}", ylim=(0, None), ylabel=label)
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
