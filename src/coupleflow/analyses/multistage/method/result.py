"""From scores to the result of one contrast."""

from dataclasses import dataclass

import numpy as np

from coupleflow.arrays import Floats
from coupleflow.stats.scaling import regress_out

from ..settings import NULLS, BaggingSettings, Null
from .baselines import baseline_distances
from .connections import strongest_connections
from .records import Basis, Features, Result, Scores
from .sample import Sample
from .selection import Selection, global_test, select
from .validation import all_distances, fold_selections, parts_of


@dataclass(frozen=True)
class Outcome:
    """The result of a contrast, with the selections and classifiers that it is compared to."""

    result: Result
    # On all subjects.
    selections: dict[Null, Selection]
    # Held-out distances with parts of the features and by the other classifier; by simpler ones.
    parts: dict[str, Floats]
    baselines: dict[str, Floats]

    @property
    def distances(self) -> dict[str, Floats]:
        """Return the held-out distances of the main classifier, and then of its parts."""
        return {"multistage": self.result.distance} | self.parts


def classify(
    features: Features, scores: Scores, basis: Basis, settings: BaggingSettings
) -> Outcome:
    sample = features.sample
    is_exhaustive = bool(sample.grouping.exact_labelings(settings.permutations))
    selections = {
        null: select(null, scores.against(null)[0], settings.fdr, is_exhaustive) for null in NULLS
    }
    selection = selections[settings.selection]
    in_folds = fold_selections(scores.against(settings.selection)[1:], settings, is_exhaustive)
    global_p, null_significant = global_test(scores.score[0], settings.fdr, is_exhaustive)
    effect_size = _cohens_d(sample)
    feature, sources, weight = strongest_connections(
        basis, features, features.with_edges(np.flatnonzero(selection.significant)), effect_size
    )
    distances = all_distances(sample, in_folds, settings, parts_of(features, settings.muscle_hz))
    result = Result(
        **vars(selection),
        effect_size=effect_size,
        null_significant=null_significant,
        global_p=global_p,
        fold=scores.fold,
        distance=distances.pop("multistage"),
        fold_significant=np.array([in_fold.significant.sum() for in_fold in in_folds]),
        connection_feature=feature,
        connection_sources=sources,
        connection_weight=weight,
        position_mm=basis.position_mm,
    )
    return Outcome(result, selections, distances, baseline_distances(features, settings.svm_c))


def _cohens_d(sample: Sample) -> Floats:
    values = regress_out(sample.values, sample.grouping.covariates)
    cases, controls = values[sample.grouping.is_case], values[~sample.grouping.is_case]
    squares = len(cases) * cases.var(axis=0) + len(controls) * controls.var(axis=0)
    pooled_sd = np.sqrt(squares / (len(cases) + len(controls) - 2))
    return (cases.mean(axis=0) - controls.mean(axis=0)) / np.where(pooled_sd > 0, pooled_sd, np.nan)
