"""The paper's control analyses: do the scores depend on the method's arbitrary choices?"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB
from sklearn.tree import DecisionTreeClassifier

from coupleflow.arrays import Floats
from coupleflow.coupling.records import is_imported
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.held_out import HeldOut
from coupleflow.stats.scaling import Scaling
from coupleflow.tables import Table, table_of

from ..settings import BaggingSettings
from .bagging import Bagging
from .forest import ForestImportance
from .maps import cortical_maps, map_tables
from .records import Basis, Features, Repeats, Result, Scores, Shard
from .schedule import Series, control_series
from .scores import feature_scores, merge_shards
from .summary import feature_names
from .validation import Fit, cross_validate, svm

_ESTIMATORS = {
    "lda": LinearDiscriminantAnalysis(priors=[0.5, 0.5]),
    "naive_bayes": GaussianNB(priors=[0.5, 0.5]),
    "tree": DecisionTreeClassifier(class_weight="balanced", random_state=0),
}


def control_tables(
    basis: Basis,
    features: Features,
    scores: Scores,
    result: Result,
    shards_of: Callable[[str], Iterable[tuple[str, Shard]]],
    forest_shards: Iterable[tuple[str, Repeats]],
    settings: BaggingSettings,
    seed: int,
) -> dict[str, Table]:
    assert settings.controls is not None
    sample = features.sample

    def score(series: Series) -> Floats:
        bagging = Bagging(sample, series, seed)
        return merge_shards(bagging, shards_of(series.name), settings.top_share).score[0, 0]

    controls = control_series(settings, len(result.score), not is_imported(features.frequency_hz))
    variants = {series: score(series) for series in controls}
    importance = ForestImportance(sample, settings.controls, seed).merge(forest_shards)
    return (
        _score_tables(features, scores, variants, importance, settings)
        | {"classifiers": all_at_once_table(features, settings)}
        | _forest_tables(basis, features, result, importance, settings.muscle_hz)
    )


def _score_tables(
    features: Features,
    scores: Scores,
    variants: Mapping[Series, Floats],
    importance: Floats | None,
    settings: BaggingSettings,
) -> dict[str, Table]:
    """Tabulate each control's scores, and their correlation with those of the true labeling."""
    assert settings.controls is not None
    main = scores.score[0, 0]
    columns, budgets = {}, {}
    for series, score in variants.items():
        columns[series.name] = np.full(len(main), np.nan)
        columns[series.name][series.feature_slice] = score
        budgets[series.name] = (series.bags, series.score_error(settings.top_share))
    for share in settings.controls.top_shares:
        columns[f"top_share_{share:g}"] = feature_scores(scores.histogram, share)
    if importance is not None:
        columns["forest"] = importance
    rows = [
        {"control": name, "r": _correlation(main, score)}
        | dict(zip(("bags", "score_error"), budgets.get(name, (None, None)), strict=True))
        for name, score in columns.items()
    ]
    return {
        "controls": table_of(rows),
        "control_scores": feature_names(features) | {"main": main} | columns,
    }


def _correlation(first: Floats, second: Floats) -> float:
    both = np.array([first, second])[:, ~np.isnan(second)]
    return float(np.corrcoef(both)[0, 1]) if np.ptp(both, axis=1).all() else np.nan


def all_at_once_table(features: Features, settings: BaggingSettings) -> Table:
    """Tabulate each classifier's accuracy on the outer folds, without any selection."""
    assert settings.controls is not None
    fits = {"svm": svm(settings.svm_c)}
    fits |= {name: _fit_of(_ESTIMATORS[name]) for name in settings.controls.classifiers}
    sample = features.sample
    distances = {name: cross_validate(sample, fit) for name, fit in fits.items()}
    table = HeldOut(sample.grouping, distances, {}).accuracies()
    # The other classifiers give votes, not distances. They are compared, and not tested.
    left_out = ("gaussian", "paired", "accuracy_p")
    return {name: column for name, column in table.items() if not name.startswith(left_out)}


def _fit_of(estimator: Any) -> Fit:
    def fit(values: Floats, grouping: Grouping) -> Any:
        scaling = Scaling.fit(values, grouping.covariates)
        fitted = clone(estimator).fit(scaling.apply(values, grouping.covariates), grouping.is_case)
        return lambda *new: fitted.predict(scaling.apply(*new)) - 0.5

    return fit


def _forest_tables(
    basis: Basis, features: Features, result: Result, importance: Floats | None, muscle_hz: float
) -> dict[str, Table]:
    """Map the forest's most important components, and correlate these maps with the main ones.

    It takes as many components as are significant.
    """
    significant = features.with_edges(np.flatnonzero(result.significant))
    ranked = significant[:0] if importance is None else np.argsort(-importance, kind="stable")
    main, forest = (
        cortical_maps(basis, features, chosen, result.effect_size, muscle_hz)
        for chosen in (significant, features.with_edges(ranked)[: len(significant)])
    )
    agreement = [
        {
            "measure": main_map.measure,
            "range": main_map.range,
            "r": _correlation(main_map.sources, forest_map.sources),
        }
        for main_map in main
        for forest_map in forest
        if (main_map.measure, main_map.range) == (forest_map.measure, forest_map.range)
    ]
    tables = map_tables(forest, basis.position_mm)
    return {f"forest_{name}": table for name, table in tables.items()} | {
        "forest_agreement": table_of(agreement, ("measure", "range", "r"))
    }
