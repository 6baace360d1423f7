"""The final classifier of a contrast, and its use on new subjects."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from coupleflow.arrays import Floats
from coupleflow.coupling.records import CohortCoupling
from coupleflow.errors import InputError
from coupleflow.stats.accuracy import accuracy_summary
from coupleflow.stats.boundary import Boundary
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.relabeling import p_of_fixed_calls
from coupleflow.stats.scaling import Scaling

from ..settings import BaggingSettings
from .basis import place_in, z_profiles
from .records import Basis, Features, Model, Result
from .selection import features_to_use


def fit_model(
    basis: Basis,
    features: Features,
    result: Result,
    settings: BaggingSettings,
    about: Mapping[str, Any],
) -> Model:
    """`about` holds the fields that describe the contrast."""
    chosen = features_to_use(result.score, result.significant, settings.bag_size)
    boundary = Boundary.fit(features.values[:, chosen], features.sample.grouping, settings.svm_c)
    places = [place_in(basis, features, feature) for feature in chosen]
    described: dict[str, Any] = {
        key: own if isinstance(own, str) else np.array(own, str) for key, own in about.items()
    }
    return Model(
        component=np.array([basis.weights[at] for at in places]),
        centre=np.array([basis.weights[at] @ basis.mean[at[:2]].astype(float) for at in places]),
        gain=features.gain[chosen],
        feature_measure=features.feature_measure[chosen],
        feature_hz=features.feature_hz[chosen],
        feature_component=features.feature_component[chosen],
        position_mm=basis.position_mm,
        **vars(boundary.scaling),
        weights=boundary.weights,
        intercept=boundary.intercept,
        is_selected=bool(result.significant.any()),
        **described,
    )


def apply_model(model: Model, cohort: CohortCoupling, covariates: Floats) -> Floats:
    """Each subject's distance from the boundary. None depends on the cohort's other subjects."""
    if not np.array_equal(cohort.position_mm, model.position_mm):
        raise InputError("The model was made on other source points. Make a new model.")
    values = np.empty((len(covariates), len(model.component)))
    for measure, hz in set(zip(model.feature_measure, model.feature_hz, strict=True)):
        own = (model.feature_measure == measure) & (model.feature_hz == hz)
        frequency = int(np.abs(cohort.frequency_hz - hz).argmin())
        values[:, own] = z_profiles(cohort, measure, frequency) @ model.component[own].T
    scaling = Scaling(model.offset, model.slope, model.spread)
    boundary = Boundary(scaling, model.weights, model.intercept)
    return boundary.distance((values - model.centre) * model.gain, covariates)


def application_summary(
    model: Model, subjects: Sequence[str], is_case: Sequence[bool] | None, distance: Floats
) -> dict[str, Any]:
    summary = {
        "case": model.case,
        "control": model.control,
        "n_features": len(model.weights),
        "is_selected": model.is_selected,
        "n_predicted_case": int(np.sum(distance > 0)),
        "n_predicted_control": int(np.sum(distance <= 0)),
    }
    if is_case is None:
        return summary
    grouping = Grouping.of(is_case, subjects)
    p = p_of_fixed_calls(grouping, distance)
    # None of these subjects trained the model.
    return summary | accuracy_summary(grouping, distance, p, design_effect=1)
