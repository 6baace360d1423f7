"""The linear SVM that classifies new subjects, in the analyses and in their baselines."""

from dataclasses import dataclass

import numpy as np

from coupleflow.arrays import Floats
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.scaling import Scaling
from coupleflow.stats.svm import fit_svm


@dataclass(frozen=True)
class Boundary:
    scaling: Scaling
    weights: Floats
    intercept: float

    @classmethod
    def fit(
        cls, values: Floats, grouping: Grouping, C: float, emphasis: Floats | float = 1.0
    ) -> "Boundary":
        """`emphasis` multiplies the standardised columns."""
        scaling = Scaling.fit(values, grouping.covariates)
        table = scaling.apply(values, grouping.covariates) * emphasis
        coefficients, intercept = fit_svm(table @ table.T, grouping.is_case, C)
        weights = coefficients @ table
        unit = np.std(table @ weights, ddof=1) or 1.0
        return cls(scaling, weights * emphasis / unit, float(intercept / unit))

    def distance(self, values: Floats, covariates: Floats) -> Floats:
        """In SDs of the training subjects' distances. Positive means case."""
        return self.scaling.apply(values, covariates) @ self.weights + self.intercept
