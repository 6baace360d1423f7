"""The linear SVM that classifies new subjects, in the analyses and in their baselines."""

from dataclasses import dataclass

import numpy as np

from coupleflow.arrays import Floats
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.scaling import Scaling
from coupleflow.stats.svm import fit_svm


@dataclass(frozen=True)
class Boundary:
    """A fitted linear SVM, with the scaling of its features.

    Attributes
    ----------
    scaling : Scaling
        It is fitted to the training rows.
    weights : ndarray, shape (n_features,)
        The weights of the scaled features.
    intercept : float
        The distance of the training rows' mean.
    """

    scaling: Scaling
    weights: Floats
    intercept: float

    @classmethod
    def fit(
        cls, values: Floats, grouping: Grouping, C: float, emphasis: Floats | float = 1.0
    ) -> "Boundary":
        """Fit the boundary, with both groups weighted equally.

        Parameters
        ----------
        values : ndarray, shape (n_rows, n_features)
            The features.
        grouping : Grouping
            The design of the rows.
        C : float
            The SVM's penalty.
        emphasis : float or ndarray, shape (n_features,), default=1
            It multiplies the standardised columns.

        Returns
        -------
        Boundary
            Scaled so that the training rows' distances have an SD of 1.
        """
        scaling = Scaling.fit(values, grouping.covariates)
        table = scaling.apply(values, grouping.covariates) * emphasis
        coefficients, intercept = fit_svm(table @ table.T, grouping.is_case, C)
        weights = coefficients @ table
        unit = np.std(table @ weights, ddof=1) or 1.0
        return cls(scaling, weights * emphasis / unit, float(intercept / unit))

    def distance(self, values: Floats, covariates: Floats) -> Floats:
        """Return the signed distances of any rows from the boundary.

        Parameters
        ----------
        values : ndarray, shape (n_rows, n_features)
            The features.
        covariates : ndarray, shape (n_rows, n_covariates)
            The covariates of the same rows. There may be none.

        Returns
        -------
        ndarray, shape (n_rows,)
            In SDs of the training subjects' distances. Positive means case.
        """
        return self.scaling.apply(values, covariates) @ self.weights + self.intercept
