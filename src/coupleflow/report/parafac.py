"""The report's section for one model of the PARAFAC analysis."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from coupleflow.analyses.parafac.records import Model
from coupleflow.report.figures import CASE, CONTROL, HIGHLIGHT, NEUTRAL
from coupleflow.report.gallery import Gallery
from coupleflow.report.scalp import draw_scalp
from coupleflow.settings.study import Settings
from coupleflow.storage.tables import read_json, read_table
from coupleflow.storage.tms import PARAFAC
from coupleflow.tables import Table, rows_of

_COLOURS = (CASE, CONTROL, HIGHLIGHT, "#CC79A7", "#E69F00", "#56B4E9")


def parafac_section(
    name: str, settings: Settings, files: dict[str, str], gallery: Gallery
) -> dict[str, Any]:
    summary, model = read_json(files["summary"]), PARAFAC.load(files["model"])
    tables = {
        kind: read_table(path, ["test", "level", "condition"])
        for kind, path in files.items()
        if path.endswith(".tsv")
    }
    contrasts = [settings.contrasts[own] for own in settings.parafac_models[name]]
    pairs = [(own.control, own.case) for own in contrasts]
    return {
        "title": f"PARAFAC ({name})",
        "summary": summary,
        "ranks": rows_of(tables.get("ranks", {})),
        "figures": {
            "components": gallery.add("components", _components(model), tables["factors"]),
            "loadings": gallery.add(
                "loadings", _loadings(tables["loadings"], model, pairs), tables["loadings"]
            ),
            "tests": gallery.add(
                "tests",
                _tests(tables["nulls"], summary["tests"]),
                tables["tests"],
                nulls=tables["nulls"],
            ),
        },
    }


def _colour(component: int) -> str:
    return _COLOURS[component % len(_COLOURS)]


def _components(model: Model) -> Figure:
    rank = model.channel_profile.shape[1]
    figure = Figure(figsize=(9, 1 + 1.35 * rank))
    rows = figure.subplots(rank, 5, squeeze=False, sharex="col", width_ratios=[0.9, 1, 1.2, 1, 1])
    for at, (scalp, frequency, time, subject, condition) in enumerate(rows):
        colours, colour = (
            ScalarMappable(Normalize(0, model.channel_profile[:, at].max()), "YlOrRd"),
            _colour(at),
        )
        draw_scalp(scalp, model.position_m, model.channel_profile[:, at], colours)
        scalp.text(-1.2, 1.0, str(at + 1), color=colour, fontweight="bold")
        frequency.plot(model.frequency_hz, model.frequency_profile[:, at], color=colour)
        time.plot(1000 * model.time_s, model.time_profile[:, at], color=colour)
        subject.bar(np.arange(len(model.subject)) + 1, model.subject_loading[:, at], color=colour)
        condition.bar(range(len(model.condition)), model.condition_loading[:, at], color=colour)
        for axes in (frequency, time, subject, condition):
            axes.set_ylim(bottom=0)
            axes.tick_params(labelsize=8)
    for axes, title in zip(
        rows[0], ("Space", "Frequency (Hz)", "Time (ms)", "Subject", "Condition"), strict=True
    ):
        axes.set_title(title)
    subject.locator_params("x", integer=True, nbins=5)
    condition.set_xticks(
        range(len(model.condition)),
        model.condition,
        rotation=45,
        ha="right",
        rotation_mode="anchor",
    )
    return figure


def _loadings(table: Table, model: Model, pairs: list[tuple[str, str]]) -> Figure:
    rank = model.channel_profile.shape[1]
    columns = min(rank, 3)
    figure, places = Figure(figsize=(9, 2.8 * -(-rank // columns))), model.condition.tolist()
    for at in range(rank):
        axes, values = (
            figure.add_subplot(-(-rank // columns), columns, at + 1),
            table[f"component_{at + 1}"],
        )
        for pair in pairs:
            own = np.array([values[table["condition"] == name] for name in pair])
            axes.plot([*map(places.index, pair)], own, ".-", color=NEUTRAL, linewidth=0.6)
            axes.plot(
                [*map(places.index, pair)], own.mean(axis=1), "o-", color=_colour(at), linewidth=2.5
            )
        axes.set_xticks(range(len(places)), places, rotation=30, ha="right", rotation_mode="anchor")
        axes.set(
            title=f"Component {at + 1}", ylim=(0, None), ylabel="" if at % columns else "Loading"
        )
    return figure


def _tests(nulls: Table, tests: list[dict[str, Any]]) -> Figure:
    rank = max(row["component"] for row in tests)
    figure = Figure(figsize=(9, 0.4 + 1.5 * len(tests) // rank))
    for axes, row in zip(
        figure.subplots(len(tests) // rank, rank, squeeze=False).flat, tests, strict=True
    ):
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
