"""The result of one contrast, as a summary and as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.coupling.edges import edge_columns, source_columns
from coupleflow.coupling.records import known_hz
from coupleflow.stats.accuracy import balanced_accuracy
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.held_out import HeldOut
from coupleflow.stats.ranks import rank_test_p
from coupleflow.stats.scaling import regress_out
from coupleflow.tables import Table

from ..settings import BaggingSettings
from .records import Features, Result, Scores
from .result import Outcome
from .schedule import null_series
from .selection import mean_accuracy_test


def _held_out(features: Features, outcome: Outcome, accuracy_p: Mapping[str, float]) -> HeldOut:
    return HeldOut(features.sample.grouping, outcome.distances | outcome.baselines, accuracy_p)


def summarise(
    features: Features,
    scores: Scores,
    outcome: Outcome,
    accuracy_p: Mapping[str, float],
    settings: BaggingSettings,
) -> dict[str, Any]:
    grouping, result = features.sample.grouping, outcome.result
    mean_bag_accuracy, mean_bag_accuracy_p = mean_accuracy_test(scores.bags_by_correct)
    series = null_series(settings.selection, settings, len(result.score), 0)
    rows = {settings.classifier: "multistage", settings.other_classifier: settings.other_classifier}
    return _held_out(features, outcome, accuracy_p).summary() | {
        "classifier": settings.classifier,
        "classifiers": {
            name: balanced_accuracy(grouping, outcome.distances[row]) for name, row in rows.items()
        },
        "classifier_p": {name: accuracy_p.get(row) for name, row in rows.items()},
        "n_features": len(result.score),
        "selection": settings.selection,
        "n_significant": int(result.significant.sum()),
        "n_significant_by_null": {
            null: int(selection.significant.sum()) for null, selection in outcome.selections.items()
        },
        "global_p": result.global_p,
        "mean_bag_accuracy": mean_bag_accuracy,
        "mean_bag_accuracy_p": mean_bag_accuracy_p,
        "n_folds": len(result.fold_significant),
        "n_folds_without_selection": int(np.sum(result.fold_significant == 0)),
        "bags": series.bags,
        "score_error": series.score_error(settings.top_share),
        "permutations": len(scores.bags_by_correct) - 1,
        "exact_labelings": {
            "accuracy": grouping.exact_labelings(settings.accuracy_relabelings),
            "scores": grouping.exact_labelings(settings.permutations),
        },
        "windows": _compared(features.windows.sum(axis=1), grouping)
        if features.windows.any()
        else None,
    }


def _compared(values: NDArray[Any], grouping: Grouping) -> dict[str, float]:
    return {
        "case_mean": float(values[grouping.is_case].mean()),
        "control_mean": float(values[~grouping.is_case].mean()),
        "p": rank_test_p(values, grouping),
    }


def feature_names(features: Features, rows: Any = slice(None)) -> Table:
    return {
        "measure": features.feature_measure[rows],
        "frequency_hz": known_hz(features.feature_hz[rows]),
        "component": features.feature_component[rows],
    }


def feature_table(features: Features, outcome: Outcome) -> Table:
    result = outcome.result
    main_columns = {
        name: getattr(result, name) for name in ("score", "p", "q", "significant", "effect_size")
    }
    null_columns = {
        f"{null}_{name}": values
        for null, selection in outcome.selections.items()
        for name, values in vars(selection).items()
    }
    return feature_names(features) | main_columns | null_columns


def connection_table(features: Features, result: Result) -> Table:
    return (
        feature_names(features, result.connection_feature)
        | {"weight": result.connection_weight}
        | edge_columns(result.position_mm, result.connection_sources)
    )


def bag_table(scores: Scores) -> Table:
    shares = scores.bags_by_correct / scores.bags_by_correct.sum(axis=1, keepdims=True)
    low, high = np.percentile(shares[1:], [2.5, 97.5], axis=0)
    return {
        "accuracy": np.linspace(0, 1, shares.shape[1]),
        "share": shares[0],
        "null_mean": shares[1:].mean(axis=0),
        "null_low": low,
        "null_high": high,
    }


def power_table(features: Features, position_mm: Floats) -> Table:
    frequency, source = np.indices(features.log_power.shape[1:]).reshape(2, -1)
    log_power = features.log_power.reshape(len(features.subject), -1).astype(np.float64)
    decibels = 10 * regress_out(log_power, features.covariates) if log_power.size else log_power
    difference = decibels[features.is_case].mean(axis=0) - decibels[~features.is_case].mean(axis=0)
    table = {"frequency_hz": features.frequency_hz[frequency], "difference_db": difference}
    return table | source_columns(position_mm, source)


def result_tables(
    features: Features, scores: Scores, outcome: Outcome, accuracy_p: Mapping[str, float]
) -> dict[str, Table]:
    result, held_out = outcome.result, _held_out(features, outcome, accuracy_p)
    return {
        "features": feature_table(features, outcome),
        "predictions": held_out.predictions(
            fold=features.fold, windows=[count or None for count in features.windows.sum(axis=1)]
        ),
        "accuracies": held_out.accuracies(),
        "connections": connection_table(features, result),
        "bags": bag_table(scores),
        "power": power_table(features, result.position_mm),
    }
