"""The report's section for one contrast of the stacking analysis."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from coupleflow.cohorts.settings import ContrastSettings
from coupleflow.coupling.edges import (
    EDGES_PER_MAP,
    edge_columns,
    imported_nodes,
    source_columns,
    strongest_edges,
    with_names,
)
from coupleflow.coupling.records import is_imported, known_hz
from coupleflow.report.baselines import accuracy_figure, baseline_names, named_rows
from coupleflow.report.colours import CASE, CONTROL, HIGHLIGHT, NEUTRAL
from coupleflow.report.entry import Entry
from coupleflow.report.explorer import Layer, explorer_of
from coupleflow.report.figures import DISTANCE_LABEL, frequency_axis, kind_title, scatter_groups
from coupleflow.report.maps import MapRow, map_figure, peak_places, region_table
from coupleflow.tables import Table, labelled, rows_of, stacked

from .files import PATTERNS
from .method.records import POWER, TANGENT_VIEWS, Patterns
from .method.validation import WITH_COUPLING

_VIEWS = {
    POWER: ("Source power", NEUTRAL),
    "amplitude": ("Amplitude coupling", CASE),
    "phase": ("Phase coupling", CONTROL),
    "tangent": ("Cross-spectra", "black"),
    "lagged": ("Lagged cross-spectra", HIGHLIGHT),
}
_MOST_MAPS = 5
# Of the peak. If the typical source reaches it, naming the peaks alone would mislead.
_NEARLY_AS_HIGH = 0.7


def section(entry: Entry) -> dict[str, Any]:
    tables, views = entry.tables("participant_id", "site"), entry.summary["views"]
    patterns = PATTERNS.load(entry.files["patterns"])
    nodes = imported_nodes(PATTERNS.settings(entry.files["patterns"]))
    baselines = baseline_names("features")
    simpler = {key: baselines[key] for key in (POWER, "confounds")}
    # The stack of one view is that view.
    names = {"stacking": "The stack of all views"} | {
        view: f"{_title(view)} alone" for view in views if len(views) > 1
    }
    names |= {WITH_COUPLING: "Power and leakage-free coupling", "confounds": simpler["confounds"]}
    peaks = _peaks(patterns)
    tables |= {name: with_names(own, nodes) for name, own in _map_tables(patterns, peaks).items()}
    rows, position_mm = [_row(patterns, *at) for at in peaks], patterns.position_mm
    regions = {} if nodes else region_table(rows, position_mm)
    figures = {
        "accuracies": accuracy_figure(tables["accuracies"], names),
        "pattern_shares": _share_figure(patterns),
        "patterns": map_figure(rows, position_mm, nodes),
        "learning_curve": _curve_figure(tables["learning_curve"]),
        "distances": _distance_figure(tables["predictions"], entry.groups),
    }
    numbers = {
        "patterns": ["patterns", "patterns_edges", *["regions"] * bool(regions)],
        "distances": ["predictions"],
    }
    return {
        "title": f"Prediction of {entry.name}",
        "baselines": named_rows(tables["accuracies"], simpler),
        "views": named_rows(tables["accuracies"], {view: _title(view) for view in views}),
        "strongest": _strongest(patterns, *peaks[0], nodes),
        "regions": rows_of(regions),
        "explorer": explorer_of(
            [*_layers(patterns)], patterns.frequency_hz, position_mm, nodes, peaks[0]
        ),
        "explorer_caption": f"The patterns. Red is more in {entry.groups.case}.",
        "sites": rows_of(tables["sites"]),
        "figures": entry.exhibits(figures, tables | {"regions": regions}, numbers),
    }


def _title(measure: str) -> str:
    return _VIEWS[measure][0] if measure in _VIEWS else kind_title(measure)


def _peaks(patterns: Patterns) -> list[tuple[int, int]]:
    """Each map at the frequency where most of it goes with the score; the strongest first."""
    strongest = np.argsort(-patterns.share.max(axis=1), kind="stable")[:_MOST_MAPS]
    return [(int(at), int(patterns.share[at].argmax())) for at in strongest]


def _row(patterns: Patterns, at: int, frequency: int) -> MapRow:
    name, measures = str(patterns.map[at]), patterns.measure.tolist()
    hz = "" if is_imported(patterns.frequency_hz) else f"{patterns.frequency_hz[frequency]:.3g} Hz"
    unit = "dB" if name == POWER else "Size" if name in TANGENT_VIEWS else "Coupling"
    return MapRow(
        f"{_title(name)} {hz}".strip().replace(" ", "\n").replace("\nHz", " Hz"),
        f"{unit} per SD",
        name not in TANGENT_VIEWS,
        patterns.sources[at, frequency],
        patterns.edges[measures.index(name), frequency].astype(float) if name in measures else None,
    )


def _map_tables(patterns: Patterns, peaks: Sequence[tuple[int, int]]) -> dict[str, Table]:
    sources, edges, position_mm = [], [], patterns.position_mm
    for at, frequency in peaks:
        row, hz = _row(patterns, at, frequency), known_hz(patterns.frequency_hz)[frequency]
        labels = {"measure": patterns.map[at], "frequency_hz": hz}
        places = source_columns(position_mm, np.arange(len(position_mm)))
        sources.append(labelled(labels, {"value": row.sources} | places))
        if row.edges is not None:
            pairs, values = strongest_edges(row.edges, len(position_mm), EDGES_PER_MAP)
            edges.append(labelled(labels, {"value": values} | edge_columns(position_mm, pairs)))
    return {"patterns": stacked(sources), "patterns_edges": stacked(edges)}


def _strongest(patterns: Patterns, at: int, frequency: int, nodes: Sequence[str]) -> dict[str, Any]:
    values = patterns.sources[at, frequency]
    size, is_signed = np.abs(values), patterns.map[at] not in TANGENT_VIEWS
    return {
        "name": _title(str(patterns.map[at])),
        "hz": float(patterns.frequency_hz[frequency]),
        "places": peak_places(size, patterns.position_mm, nodes),
        # Without a sign, noise alone would raise the whole map.
        "is_widespread": is_signed and abs(np.median(values)) > _NEARLY_AS_HIGH * size.max(),
    }


def _layers(patterns: Patterns) -> Iterator[Layer]:
    edges = dict(zip(patterns.measure.tolist(), patterns.edges, strict=True))
    for at, name in enumerate(patterns.map.tolist()):
        values = edges.get(name, patterns.sources[at])
        yield Layer(_title(name), _row(patterns, at, 0).unit, values, name in edges)


def _share_figure(patterns: Patterns) -> Figure:
    label, shares = "Variance that goes with the score (%)", 100 * patterns.share
    if is_imported(patterns.frequency_hz):
        figure = Figure(figsize=(9, 0.8 + 0.25 * len(shares)))
        axes = figure.subplots()
        axes.barh(range(len(shares)), shares[:, 0], color=NEUTRAL)
        axes.set_yticks(range(len(shares)), [*map(kind_title, patterns.map)])
        axes.set(xlabel=label, ylim=(len(shares) - 0.4, -0.6))
        return figure
    figure = Figure(figsize=(9, 3.3))
    axes = figure.subplots()
    for name, own in zip(patterns.map, shares, strict=True):
        title, colour = _VIEWS[name]
        axes.plot(np.log2(patterns.frequency_hz), own, ".-", color=colour, label=title)
    frequency_axis(axes, patterns.frequency_hz.tolist())
    axes.set(ylabel=label.replace(" with", "\nwith"), ylim=(0, None))
    figure.legend(loc="outside right center")
    return figure


def _curve_figure(curve: Table) -> Figure:
    figure = Figure(figsize=(9, 2.6))
    axes, people = figure.subplots(), curve["training_people"]
    low, high = 100 * curve["interval_low"], 100 * curve["interval_high"]
    axes.fill_between(people, low, high, color=HIGHLIGHT, alpha=0.15, linewidth=0)
    axes.plot(people, 100 * curve["balanced_accuracy"], "o-", color=HIGHLIGHT, clip_on=False)
    axes.axhline(50, color="black", linewidth=0.8, linestyle=":")
    axes.set(xlabel="Training subjects", ylabel="Balanced accuracy (%)")
    axes.set(xlim=(0, None), ylim=(min(45, low.min()), 100))
    return figure


def _distance_figure(predictions: Table, groups: ContrastSettings) -> Figure:
    figure = Figure(figsize=(9, 2.2))
    axes = figure.subplots()
    scatter_groups(axes, predictions["distance"], predictions["group"] == "case")
    axes.set_yticks([0, 1], [groups.control, groups.case])
    axes.set_xlabel(DISTANCE_LABEL)
    return figure
