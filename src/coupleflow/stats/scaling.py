"""Remove covariates from features and scale them, by what the training subjects show."""

from dataclasses import dataclass

import numpy as np

from coupleflow.arrays import Floats


@dataclass(frozen=True)
class Scaling:
    """The z-scoring of the residuals of a linear fit. A constant column is only centred.

    Attributes
    ----------
    offset : ndarray, shape (n_features,)
        The intercept of the fit.
    slope : ndarray, shape (n_covariates, n_features)
        Its slopes.
    spread : ndarray, shape (n_features,)
        The SD of its residuals, or 1 for a constant column.
    """

    offset: Floats
    slope: Floats
    spread: Floats

    @classmethod
    def fit(cls, values: Floats, covariates: Floats) -> "Scaling":
        """Fit the scaling to the training rows.

        Parameters
        ----------
        values : ndarray, shape (n_rows, n_features)
            The features.
        covariates : ndarray, shape (n_rows, n_covariates)
            The covariates of the same rows. There may be none.

        Returns
        -------
        Scaling
            It can be applied to other rows.
        """
        slope = _slope(values, covariates)
        adjusted = values - covariates @ slope if covariates.size else values
        return cls(adjusted.mean(axis=0), slope, _spread(adjusted, values))

    def residuals(self, values: Floats, covariates: Floats) -> Floats:
        """Remove the fitted mean and covariates from any rows.

        Parameters
        ----------
        values : ndarray, shape (n_rows, n_features)
            The features.
        covariates : ndarray, shape (n_rows, n_covariates)
            The covariates of the same rows. There may be none.

        Returns
        -------
        ndarray, shape (n_rows, n_features)
            In the features' units.
        """
        return values - covariates @ self.slope - self.offset

    def apply(self, values: Floats, covariates: Floats) -> Floats:
        """Remove the fitted mean and covariates from any rows, and scale them.

        Parameters
        ----------
        values : ndarray, shape (n_rows, n_features)
            The features.
        covariates : ndarray, shape (n_rows, n_covariates)
            The covariates of the same rows. There may be none.

        Returns
        -------
        ndarray, shape (n_rows, n_features)
            In SDs of the training rows' residuals.
        """
        return self.residuals(values, covariates) / self.spread


def _slope(values: Floats, covariates: Floats) -> Floats:
    if not covariates.size:
        return np.empty((0, *values.shape[1:]))
    unit = _spread(covariates, covariates)
    # The levels of a category sum to one, and a fold may lack a level: hence the pseudoinverse.
    inverse = np.linalg.pinv((covariates - covariates.mean(axis=0)) / unit, rtol=1e-9)
    return inverse @ (values - values.mean(axis=0)) / unit[:, None]


def _spread(values: Floats, original: Floats) -> Floats:
    """Return the SD of each column, or 1 where it is only the rounding error of the original."""
    spread = values.std(axis=0)
    return np.where(spread > 1e-12 * np.abs(original).max(axis=0), spread, 1.0)


def standardise(values: Floats, covariates: Floats) -> Floats:
    """Remove the covariates from the features, and z-score them, by a fit to these same rows.

    Parameters
    ----------
    values : ndarray, shape (n_rows, n_features)
        The features.
    covariates : ndarray, shape (n_rows, n_covariates)
        The covariates of the same rows. There may be none.

    Returns
    -------
    ndarray, shape (n_rows, n_features)
        A constant column is only centred.
    """
    return Scaling.fit(values, covariates).apply(values, covariates)


def regress_out(values: Floats, covariates: Floats) -> Floats:
    """Remove the mean and the covariates from the features, by a fit to these same rows.

    Parameters
    ----------
    values : ndarray, shape (n_rows, n_features)
        The features.
    covariates : ndarray, shape (n_rows, n_covariates)
        The covariates of the same rows. There may be none.

    Returns
    -------
    ndarray, shape (n_rows, n_features)
        In the features' units.
    """
    return Scaling.fit(values, covariates).residuals(values, covariates)
