"""The report's section for a saved model that was applied to other subjects."""

from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from coupleflow.report.entry import Entry, Gallery, Section
from coupleflow.report.figures import DISTANCE_LABEL, scatter_groups
from coupleflow.tables import rows_of

from .settings import ApplicationSettings


@dataclass(frozen=True, kw_only=True)
class ApplySection(Section):
    application: ApplicationSettings
    predictions: list[dict[str, Any]]


def section(entry: Entry, gallery: Gallery) -> ApplySection:
    application, summary = entry.settings.root[entry.name], entry.statistics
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
    title = f"Saved model {entry.name}"
    return ApplySection(
        title=title,
        heading=f"{title}: {summary['case']} against {summary['control']}",
        application=application,
        predictions=rows_of(table),
        figures=gallery.save({"distances": figure}, {"distances": table}, {}),
    )
