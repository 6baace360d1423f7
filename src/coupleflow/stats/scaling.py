"""Remove covariates from features and scale them, by what the training subjects show."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Scaling:
    """Z-scores the residuals of a linear fit. A constant column is only centred."""

    offset: NDArray[np.float64]
    # (covariate, feature)
    slope: NDArray[np.float64]
    spread: NDArray[np.float64]

    @classmethod
    def fit(cls, values: NDArray[np.float64], covariates: NDArray[np.float64]) -> "Scaling":
        slope = _slope(values, covariates)
        adjusted = values - covariates @ slope if covariates.size else values
        return cls(adjusted.mean(axis=0), slope, _spread(adjusted, values))

    def residuals(
        self, values: NDArray[np.float64], covariates: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        return values - covariates @ self.slope - self.offset

    def apply(
        self, values: NDArray[np.float64], covariates: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        return self.residuals(values, covariates) / self.spread


def _slope(values: NDArray[np.float64], covariates: NDArray[np.float64]) -> NDArray[np.float64]:
    if not covariates.size:
        return np.empty((0, *values.shape[1:]))
    unit = _spread(covariates, covariates)
    # The levels of a category sum to one, and a fold may lack a level: hence the pseudoinverse.
    inverse = np.linalg.pinv((covariates - covariates.mean(axis=0)) / unit, rtol=1e-9)
    return inverse @ (values - values.mean(axis=0)) / unit[:, None]


def _spread(values: NDArray[np.float64], original: NDArray[np.float64]) -> NDArray[np.float64]:
    """The SD of each column, or 1 where it is only the rounding error of the original."""
    spread = values.std(axis=0)
    return np.where(spread > 1e-12 * np.abs(original).max(axis=0), spread, 1.0)


def standardise(
    values: NDArray[np.float64], covariates: NDArray[np.float64]
) -> NDArray[np.float64]:
    return Scaling.fit(values, covariates).apply(values, covariates)


def regress_out(
    values: NDArray[np.float64], covariates: NDArray[np.float64]
) -> NDArray[np.float64]:
    return Scaling.fit(values, covariates).residuals(values, covariates)
