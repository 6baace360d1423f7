"""The report's section for a saved model that was applied to other subjects."""

from typing import Any

from matplotlib.figure import Figure

from coupleflow.report.entry import Entry
from coupleflow.report.figures import DISTANCE_LABEL, scatter_groups
from coupleflow.tables import rows_of


def section(entry: Entry) -> dict[str, Any]:
    application, summary = entry.settings.root[entry.name], entry.summary
    table = entry.tables("participant_id", "group", "condition")["predictions"]
    figure = Figure(figsize=(9, 2.4))
    axes = figure.subplots()
    if application.contrast:
        groups = entry.contrasts[application.contrast]
        is_case, labels = table["group"] == "case", [groups.control, groups.case]
    else:
        is_case = table["predicted"] == "case"
        labels = [f"classified as {summary[group]}" for group in ("control", "case")]
    scatter_groups(axes, table["distance"], is_case)
    axes.set_yticks([0, 1], labels)
    axes.set_xlabel(DISTANCE_LABEL)
    return {
        "title": f"Saved model {entry.name}",
        "application": application,
        "rows": rows_of(table),
        "figures": entry.exhibits({"distances": figure}, {"distances": table}, {}),
    }
