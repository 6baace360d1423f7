"""The report's section for one contrast of the multimetric analysis."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from coupleflow.analyses.multimetric.importance import SHOWN
from coupleflow.report.baselines import SIMPLE, accuracy_figure, named_rows
from coupleflow.report.brain import VIEWS, draw_circle, draw_cortex
from coupleflow.report.figures import CASE, CONTROL, HIGHLIGHT, NEUTRAL
from coupleflow.report.gallery import Gallery
from coupleflow.settings.multimetric import BANDS_HZ, FAMILIES, IN_TIME, PARTS
from coupleflow.settings.study import Settings
from coupleflow.sources import atlas
from coupleflow.storage.tables import read_json, read_table
from coupleflow.tables import Table, rows_of, rows_where

_BASELINES = {"all_features": "All edges without selection"} | SIMPLE
_STAGES = {
    "layout": "Before: common layout alone",
    "rescaling": "After rescaling",
    "combat": "After rescaling, covariates and ComBat",
}
_DRAWN_EDGES = 40


def multimetric_section(
    name: str, settings: Settings, files: dict[str, str], gallery: Gallery
) -> dict[str, Any]:
    summary = read_json(files["summary"])
    tables = {
        kind: read_table(path, ["site"]) for kind, path in files.items() if path.endswith(".tsv")
    }
    accuracies, shap = tables["accuracies"], tables["shap"]
    figures = {
        "accuracies": gallery.add(
            "accuracies",
            accuracy_figure(accuracies, {"multimetric": "Boosted trees"} | _BASELINES),
            accuracies,
        ),
        "roc": gallery.add(
            "roc",
            _roc(tables["roc"], tables["elimination"], summary),
            tables["roc"],
            elimination=tables["elimination"],
        ),
        "shap": gallery.add(
            "shap", _shap(shap, tables["shap_values"]), shap, values=tables["shap_values"]
        ),
        "regions": gallery.add("regions", _regions(tables["regions"], shap), tables["regions"]),
        "measures": gallery.add("measures", _measures(tables["measures"]), tables["measures"]),
    }
    if sites := summary["site_accuracy"]:
        table = {"after": [*sites], "balanced_accuracy": [*sites.values()]}
        figures["sites"] = gallery.add("sites", _sites(sites, summary["n_sites"]), table)
    regions = tables["regions"]
    leading = np.argsort(-regions["mean_abs_shap"], kind="stable")[:3]
    return {
        "title": f"Multimetric ({name})",
        "groups": settings.contrasts[name],
        "summary": summary,
        "baselines": named_rows(accuracies, _BASELINES),
        "leading_edge": rows_of(shap)[0],
        "leading_regions": regions["region"][leading].tolist(),
        "figures": figures,
    }


def _roc(roc: Table, elimination: Table, summary: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(9, 3.8))
    left, right = figure.subplots(1, 2)
    for split in np.unique(elimination["split"]):
        own = elimination["split"] == split
        left.plot(
            elimination["features"][own], elimination["f1"][own], color=NEUTRAL, lw=0.8, alpha=0.7
        )
    left.axvline(summary["median_features_kept"], color=HIGHLIGHT, label="median number kept")
    left.set(xscale="log", xlabel="Edges", ylabel="F1 among the training subjects", ylim=(0, 1.02))
    left.xaxis.set_major_formatter("{x:g}")
    left.legend(loc="lower right")
    for series, found, colour in (
        ("all", summary, HIGHLIGHT),
        ("matched", summary["matched"], NEUTRAL),
    ):
        if found:
            own = rows_where(roc, roc["subjects"] == series)
            label = f"{series} subjects, AUC {found['auc']:.2f}"
            right.plot(
                own["false_positive_rate"], own["true_positive_rate"], color=colour, label=label
            )
            if series == "all":
                right.fill_between(
                    own["false_positive_rate"],
                    own["low"],
                    own["high"],
                    color=colour,
                    alpha=0.2,
                    lw=0,
                )
    right.plot([0, 1], [0, 1], color="black", linewidth=0.8, linestyle=":")
    right.set(xlabel="1 − specificity", ylabel="Sensitivity", xlim=(-0.01, 1), ylim=(0, 1.02))
    right.legend(loc="lower right")
    return figure


def _shap(ranking: Table, values: Table) -> Figure:
    rows = rows_of(ranking)[:SHOWN]
    figure = Figure(figsize=(9, 0.9 + 0.36 * len(rows)))
    bars, swarm = figure.subplots(1, 2, sharey=True, width_ratios=[1, 2])
    bars.barh([row["rank"] for row in rows], [row["mean_abs_shap"] for row in rows], color=NEUTRAL)
    labels = [f"{row['region_a']} – {row['region_b']}\n{row['measure']}" for row in rows]
    bars.set_yticks([row["rank"] for row in rows], labels, fontsize=8)
    bars.set(xlabel="Mean |SHAP|", ylim=(len(rows) + 0.6, 0.4))
    height = values["rank"] + (np.arange(len(values["rank"])) % 7 - 3) * 0.09
    points = swarm.scatter(
        values["shap"], height, 12, values["z"], cmap="coolwarm", vmin=-2, vmax=2, lw=0
    )
    swarm.axvline(0, color="black", linewidth=0.8)
    swarm.set_xlabel("SHAP value (log-odds of being a case)")
    figure.colorbar(points, shrink=0.6, label="The edge's value (SDs)")
    return figure


def _regions(regions: Table, ranking: Table) -> Figure:
    figure = Figure(figsize=(9, 2.3))
    *views, circle = figure.subplots(1, len(VIEWS) + 1)
    importance, grid = regions["mean_abs_shap"], atlas.lattice_mm()
    colours = ScalarMappable(Normalize(0, importance.max() or 1), "YlOrRd")
    for axes, view in zip(views, VIEWS, strict=True):
        draw_cortex(axes, view, grid, importance[atlas.regions_at(grid)], colours)
        axes.set_title(view)
    figure.colorbar(colours, ax=views[-1], shrink=0.7, label="Mean |SHAP|")
    number, rows = (
        {name: at for at, name in enumerate(regions["region"])},
        rows_of(ranking)[:_DRAWN_EDGES],
    )
    pairs = np.array([[number[row["region_a"]], number[row["region_b"]]] for row in rows])
    draw_circle(
        circle,
        atlas.region_centres_mm(),
        pairs,
        [CASE if row["z"] > 0 else CONTROL for row in rows],
    )
    circle.set_title("Leading edges")
    return figure


def _measures(table: Table) -> Figure:
    counts = dict(zip(table["measure"], table["increased"] + table["decreased"], strict=True))
    kinds = [f"{family}_{part}" for family in FAMILIES for part in PARTS]
    grids = (
        (
            kinds,
            [*BANDS_HZ],
            [[counts.get(f"{kind}_{band}", np.nan) for band in BANDS_HZ] for kind in kinds],
        ),
        (IN_TIME, ["in time"], [[counts.get(kind, np.nan)] for kind in IN_TIME]),
    )
    figure, most = Figure(figsize=(9, 3.8)), max(1, *counts.values())
    for axes, (rows, columns, cells) in zip(
        figure.subplots(1, 2, width_ratios=[8, 1]), grids, strict=True
    ):
        axes.imshow(cells, cmap="Greens", vmin=0, vmax=1.6 * most, aspect="auto")
        axes.set_xticks(range(len(columns)), columns)
        axes.set_yticks(range(len(rows)), [name.replace("_", " ") for name in rows])
        for (row, column), count in np.ndenumerate(cells):
            text = "–" if np.isnan(count) else f"{count:,.0f}"
            axes.text(column, row, text, fontsize=8, ha="center", va="center")
    return figure


def _sites(accuracy: dict[str, float], sites: int) -> Figure:
    figure = Figure(figsize=(9, 1.7))
    axes = figure.subplots()
    bars = axes.barh(
        [_STAGES[key] for key in accuracy], [100 * own for own in accuracy.values()], color=NEUTRAL
    )
    axes.bar_label(bars, fmt="%.0f%%", padding=3)
    axes.axvline(100 / sites, color="black", linewidth=0.8, linestyle=":")
    axes.set(
        xlim=(0, 108), ylim=(2.6, -0.6), xlabel="Held-out subjects whose site is recognised (%)"
    )
    return figure
