"""The final classifier of a contrast, and its use on new subjects."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.coupling.records import CohortCoupling, require_points
from coupleflow.stats.boundary import Boundary
from coupleflow.stats.scaling import Scaling

from ..settings import BaggingSettings
from .basis import place_in, profiles_and_levels
from .records import LEVELS, Basis, Features, Model, Result
from .validation import emphasised


def fit_model(
    basis: Basis,
    features: Features,
    result: Result,
    settings: BaggingSettings,
    about: Mapping[str, Any],
) -> Model:
    """Train the classifier on all subjects. `about` holds the fields that describe the contrast."""
    chosen, emphasis = emphasised(result, features.reliability[0], settings)
    grouping = features.sample.grouping
    boundary = Boundary.fit(features.values[:, chosen], grouping, settings.svm_c, emphasis)
    if settings.classifier == "weighted":
        component, chosen, boundary = _summed(basis, features, boundary)
        gain = np.ones(len(chosen))
    else:
        rows = [
            basis.weights[place_in(basis, features, feature)]
            for feature in features.with_edges(chosen)
        ]
        component, gain = np.reshape(rows, (-1, basis.mean.shape[-1])), features.gain[chosen]
    places = (place_in(basis, features, feature) for feature in features.with_edges(chosen))
    centre, means = np.zeros(len(chosen)), (basis.mean[at[:2]].astype(float) for at in places)
    centre[features.feature_component[chosen] > 0] = [*map(np.dot, component, means)]
    described: dict[str, Any] = {
        key: entry if isinstance(entry, str) else np.array(entry, str)
        for key, entry in about.items()
    }
    return Model(
        component=component.astype(np.float32),
        centre=centre,
        gain=gain,
        feature_measure=features.feature_measure[chosen],
        feature_hz=features.feature_hz[chosen],
        feature_component=features.feature_component[chosen],
        position_mm=basis.position_mm,
        **vars(boundary.scaling),
        weights=boundary.weights,
        intercept=boundary.intercept,
        is_selected=bool(result.significant.any()),
        classifier=settings.classifier,
        **described,
    )


def _summed(
    basis: Basis, features: Features, boundary: Boundary
) -> tuple[NDArray[np.floating], NDArray[np.intp], Boundary]:
    """Sum each matrix's components into one, and return the sums with the equivalent boundary.

    All components would be as large as the basis. The second result lists the features that stay:
    the levels, and each first component for its sum.
    """
    number, scaling = features.feature_component, boundary.scaling
    stay, factor = np.flatnonzero(number <= 1), boundary.weights / scaling.spread
    mixture = (factor * features.gain)[number > 0].reshape(*basis.mean.shape[:2], 1, -1)
    sums = mixture.astype(np.float32) @ basis.weights[:, :, : number.max()]
    # A sum holds its components' factors, whereas a level's factor becomes its weight.
    inside = np.where(number > 0, factor, 1)
    offset, slope = (
        np.add.reduceat(term * inside, stay, -1) for term in (scaling.offset, scaling.slope)
    )
    weights = np.where(number > 0, 1, factor)[stay]
    summed = Boundary(Scaling(offset, slope, np.ones(len(stay))), weights, boundary.intercept)
    return sums.reshape(-1, sums.shape[-1]), stay, summed


def apply_model(model: Model, cohort: CohortCoupling, covariates: Floats) -> Floats:
    """Return each subject's distance from the boundary, which no other subject affects."""
    require_points(cohort, model.position_mm, "model")
    values = np.empty((len(covariates), len(model.weights)))
    is_level = model.feature_component <= 0
    for measure, hz in set(zip(model.feature_measure, model.feature_hz, strict=True)):
        in_matrix = (model.feature_measure == measure) & (model.feature_hz == hz)
        frequency = int(np.abs(cohort.frequency_hz - hz).argmin())
        profiles, levels = profiles_and_levels(cohort, measure, frequency)
        values[:, in_matrix & ~is_level] = profiles @ model.component[in_matrix[~is_level]].T
        level_columns = model.feature_component[in_matrix & is_level] - min(LEVELS)
        values[:, in_matrix & is_level] = levels[:, level_columns]
    scaling = Scaling(model.offset, model.slope, model.spread)
    boundary = Boundary(scaling, model.weights, model.intercept)
    return boundary.distance((values - model.centre) * model.gain, covariates)
