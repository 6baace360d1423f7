"""Remove covariates from features and scale them, by what the training subjects show."""

from dataclasses import dataclass

import numpy as np

from coupleflow.arrays import Floats


@dataclass(frozen=True)
class Scaling:
    """Z-scores the residuals of a linear fit. A constant column is only centred."""

    offset: Floats
    # (covariate, feature)
    slope: Floats
    spread: Floats

    @classmethod
    def fit(cls, values: Floats, covariates: Floats) -> "Scaling":
        slope = _slope(values, covariates)
        adjusted = values - covariates @ slope if covariates.size else values
        return cls(adjusted.mean(axis=0), slope, _spread(adjusted, values))

    def residuals(self, values: Floats, covariates: Floats) -> Floats:
        return values - covariates @ self.slope - self.offset

    def apply(self, values: Floats, covariates: Floats) -> Floats:
        return self.residuals(values, covariates) / self.spread


def _slope(values: Floats, covariates: Floats) -> Floats:
    if not covariates.size:
        return np.empty((0, *values.shape[1:]))
    unit = _spread(covariates, covariates)
    # The levels of a category sum to one, and a fold may lack a level: hence the pseudoinverse.
    inverse = np.linalg.pinv((covariates - covariates.mean(axis=0)) / unit, rtol=1e-9)
    return inverse @ (values - values.mean(axis=0)) / unit[:, None]


def _spread(values: Floats, original: Floats) -> Floats:
    """The SD of each column, or 1 where it is only the rounding error of the original."""
    spread = values.std(axis=0)
    return np.where(spread > 1e-12 * np.abs(original).max(axis=0), spread, 1.0)


def standardise(values: Floats, covariates: Floats) -> Floats:
    return Scaling.fit(values, covariates).apply(values, covariates)


def regress_out(values: Floats, covariates: Floats) -> Floats:
    return Scaling.fit(values, covariates).residuals(values, covariates)
