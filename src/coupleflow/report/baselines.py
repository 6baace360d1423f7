"""A classifier beside its baselines."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from coupleflow.report.colours import HIGHLIGHT, NEUTRAL
from coupleflow.report.wording import is_known
from coupleflow.tables import Table, rows_of


def baseline_names(features: str) -> dict[str, str]:
    """Return the title of each baseline. `features` is what the analysis calls them."""
    return {
        "all_features": f"All {features} without selection",
        "power": "Spectral power alone",
        "confounds": "Covariates and data quality alone",
    }


def named_rows(accuracies: Table, names: Mapping[str, str]) -> list[dict[str, Any]]:
    rows = {row["classifier"]: row for row in rows_of(accuracies)}
    return [
        {"accuracy_p": None} | rows[key] | {"name": name}
        for key, name in names.items()
        if key in rows
    ]


def accuracy_figure(accuracies: Table, names: Mapping[str, str]) -> Figure:
    """Draw each accuracy with its interval. The first of the named classifiers stands out."""
    rows = named_rows(accuracies, names)
    figure = Figure(figsize=(9, 0.7 + 0.33 * len(rows)))
    axes = figure.subplots()
    for height, row in enumerate(rows):
        colour, value = NEUTRAL if height else HIGHLIGHT, row["balanced_accuracy"]
        interval = 100 * row["interval_low"], 100 * row["interval_high"]
        axes.plot(interval, [height] * 2, color=colour, linewidth=2)
        axes.scatter(100 * value, height, 60, colour, zorder=3, clip_on=False)
        p = f", p = {row['accuracy_p']:.2g}" if is_known(row["accuracy_p"]) else ""
        axes.text(103, height, f"{value:.0%}{p}", va="center")
    axes.axvline(50, color="black", linewidth=0.8, linestyle=":")
    axes.set_yticks(range(len(rows)), [row["name"] for row in rows])
    axes.set(xlim=(0, 100), ylim=(len(rows) - 0.5, -0.5))
    axes.set_xlabel("Balanced accuracy of held-out subjects (%), with its 95% interval")
    return figure
