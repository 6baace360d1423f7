"""The report's section for one contrast of the multistage analysis."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from matplotlib.figure import Figure

from coupleflow.arrays import Floats
from coupleflow.cohorts.settings import ContrastSettings
from coupleflow.coupling.edges import EDGES_PER_MAP, imported_nodes
from coupleflow.coupling.records import MEASURES
from coupleflow.report.baselines import accuracy_figure, baseline_names, named_rows
from coupleflow.report.entry import Entry
from coupleflow.report.figures import kind_title
from coupleflow.report.maps import peak_places, region_table
from coupleflow.storage.tables import read_table
from coupleflow.tables import Table, rows_of

from ..files import EDGES, RESULT
from ..method.records import LEVELS
from ..settings import BaggingSettings
from . import figures as draw
from .maps import component_maps, component_rows, edge_explorer, edge_maps, power_maps

_BASELINES = baseline_names("features")
_HEADLINES = {
    "weighted": "All features, weighted",
    "selected": "The selected features, as published",
}
_NUMBERS = {
    "scores": ["features"],
    "edge_maps": ["edges"],
    "absolute_maps": ["maps", "map_connections"],
    "signed_maps": ["maps", "map_connections"],
    "forest_maps": ["forest_maps", "forest_map_connections"],
    "confidence": ["confidence", "clinical"],
    "distances": ["predictions", "accuracies"],
}
_CLASSIFIERS = {"svm": "SVM", "lda": "LDA", "naive_bayes": "Naive Bayes", "tree": "Decision tree"}


def section(entry: Entry) -> dict[str, Any]:
    options, groups, tables = entry.settings, entry.groups, entry.tables()
    tables["clinical"] = read_table(entry.files["clinical"], text=["score"])
    classifiers = tables["accuracies"]["classifier"]
    imported = RESULT.settings(entry.files["result"]).get("matrices", {})
    measures, nodes = imported.get("kinds", MEASURES), imported.get("nodes", [])
    names = _part_names(options.muscle_hz) | {
        own: kind_title(own) for own in imported.get("kinds", ())
    }
    parts = {key: own for key, own in names.items() if key in classifiers}
    position_mm = RESULT.load(entry.files["result"]).position_mm
    figures = _figures(tables, parts, position_mm, nodes, options, groups)
    # These keep the cohort's own order of nodes, and the components the reference's.
    tests = EDGES.load(entry.files["edge_tests"])
    own_nodes = imported_nodes(EDGES.settings(entry.files["edge_tests"]))
    numbers = _NUMBERS
    if imported:
        figures["edge_maps"] = edge_maps(tests, own_nodes)
    else:
        maps = tables["maps"], tables["map_connections"]
        signed = component_rows(*maps, "signed", position_mm, nodes, options.muscle_hz)
        tables["regions"] = region_table(signed, position_mm)
        numbers = numbers | {"signed_maps": [*numbers["signed_maps"], "regions"]}
    if options.controls:
        figures |= _control_figures(tables, position_mm, nodes, options)
    found = [row for row in rows_of(tables["features"]) if row["significant"]]
    components = [row for row in found if row["component"] not in LEVELS]
    return {
        "title": f"Contrast {entry.name}",
        "baselines": named_rows(tables["accuracies"], _BASELINES),
        "parts": named_rows(tables["accuracies"], parts),
        "components": found,
        "levels": LEVELS,
        "found_levels": [*_levels(found, measures, groups)],
        "other": named_rows(tables["accuracies"], _headlines(options))[1],
        "above_muscle_hz": sum(row["frequency_hz"] >= options.muscle_hz for row in found),
        "classifier_names": _CLASSIFIERS,
        "classifiers": rows_of(tables.get("classifiers", {})),
        "forest_agreement": rows_of(tables.get("forest_agreement", {})),
        "edges_per_map": EDGES_PER_MAP,
        "places": [*_places(components, measures, tables["maps"], position_mm, nodes)],
        "regions": rows_of(tables.get("regions", {})),
        "explorer": edge_explorer(tests, own_nodes),
        "explorer_caption": f"Each edge's uncorrected test. Red is stronger in {groups.case}.",
        "figures": entry.exhibits(figures, tables, numbers),
    }


def _places(
    components: list[dict[str, Any]],
    measures: Sequence[str],
    maps: Table,
    position_mm: Floats,
    nodes: Sequence[str],
) -> Iterator[dict[str, Any]]:
    """Per measure: the frequencies of its components, and where their mean map is strongest."""
    for measure in measures:
        if hz := [row["frequency_hz"] for row in components if row["measure"] == measure]:
            own = (maps["measure"] == measure) & (maps["kind"] == "absolute")
            weighted = maps["value"][own] * maps["components"][own]
            total = weighted.reshape(-1, len(position_mm)).sum(axis=0)
            yield {
                "measure": measure,
                "count": len(hz),
                "hz": " to ".join(dict.fromkeys(f"{each:.3g}" for each in (min(hz), max(hz)))),
                "peaks": peak_places(total, position_mm, nodes),
            }


def _levels(
    found: list[dict[str, Any]], measures: Sequence[str], groups: ContrastSettings
) -> Iterator[dict[str, Any]]:
    for measure, number, sign in product(measures, reversed(LEVELS), (1, -1)):
        own = (row for row in found if (row["measure"], row["component"]) == (measure, number))
        if hz := [row["frequency_hz"] for row in own if sign * row["effect_size"] > 0]:
            higher_in = groups.case if sign > 0 else groups.control
            listed = [f"{each:.3g}" for each in hz]
            yield {
                "measure": measure,
                "level": LEVELS[number],
                "higher_in": higher_in,
                "hz": listed,
            }


def _headlines(options: BaggingSettings) -> dict[str, str]:
    other = options.other_classifier
    return {"multistage": _HEADLINES[options.classifier], other: _HEADLINES[other]}


def _part_names(muscle_hz: float) -> dict[str, str]:
    measures = {measure: measure.capitalize() for measure in MEASURES}
    ranges = {"low": f"under {muscle_hz:g} Hz", "high": f"from {muscle_hz:g} Hz"}
    return (
        {"multistage": "All"}
        | measures
        | {key: own[0].upper() + own[1:] for key, own in ranges.items()}
        | {f"{m}_{r}": f"{measures[m]}, {ranges[r]}" for m in measures for r in ranges}
    )


def _figures(
    tables: Mapping[str, Table],
    parts: Mapping[str, str],
    position_mm: Floats,
    nodes: Sequence[str],
    options: BaggingSettings,
    groups: ContrastSettings,
) -> dict[str, Figure | None]:
    drawn = {
        "distance" if key == "multistage" else f"distance_{key}": title
        for key, title in parts.items()
        if nodes or "_" not in key
    }
    maps = tables["maps"], tables["map_connections"]
    return {
        "accuracies": accuracy_figure(tables["accuracies"], _headlines(options) | _BASELINES),
        "edges": draw.edge_shares(tables["edges"], options, groups.case),
        "bags": draw.bag_accuracies(tables["bags"]),
        "scores": draw.scores_by_frequency(tables["features"], options),
        # An imported kind has one range, whose signed map says it all.
        "absolute_maps": None
        if nodes
        else component_maps(*maps, "absolute", position_mm, nodes, options.muscle_hz),
        "signed_maps": component_maps(*maps, "signed", position_mm, nodes, options.muscle_hz),
        "confidence": draw.confidence(tables["confidence"], tables["clinical"], groups),
        "distances": draw.distances(tables["predictions"], drawn, groups),
        "power": None if nodes else power_maps(tables["power"], position_mm),
    }


def _control_figures(
    tables: Mapping[str, Table], position_mm: Floats, nodes: Sequence[str], options: BaggingSettings
) -> dict[str, Figure | None]:
    names = [_control_name(row) for row in rows_of(tables["controls"])]
    maps = tables["forest_maps"], tables["forest_map_connections"]
    return {
        "controls": draw.control_correlations(tables["controls"], names),
        "forest_maps": component_maps(*maps, "absolute", position_mm, nodes, options.muscle_hz),
        "similarity": draw.similarity(tables["similarity"]) if "similarity" in tables else None,
    }


def _control_name(row: Mapping[str, Any]) -> str:
    name = row["control"]
    kind, _, value = name.rpartition("_")
    if kind == "top_share":
        return f"Top {100 * float(value):g}% of bags"
    if kind == "inner_folds":
        return f"{value} folds in each bag"
    if name == "tree":
        return f"Decision tree, {row['bags']:,.0f} bags"
    special = {"other_bags": "The same with other bags", "forest": "Random-forest importance"}
    return (special | _CLASSIFIERS).get(name, name.replace("_", " ").capitalize())
