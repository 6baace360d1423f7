"""Logistic regression with Firth's penalty, whose estimates stay finite under separation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog, minimize
from scipy.special import expit
from scipy.stats import chi2

from coupleflow.arrays import Floats, Mask


@dataclass(frozen=True)
class Logistic:
    """The constant comes first. Each p is from the penalised likelihood ratio."""

    coefficient: Floats
    standard_error: Floats
    p: Floats
    # A plane parts the groups, so that the plain estimates would be infinite.
    is_separated: bool


def firth_regression(values: Floats, is_case: Mask) -> Logistic:
    """The columns must be linearly independent, and none constant."""
    design = np.column_stack([np.ones(len(values)), values])
    unit = np.sqrt(np.mean(design**2, axis=0))
    design, terms = design / unit, np.arange(design.shape[1])
    coefficient, loss = _fit(design, is_case, terms)
    without = np.array([_fit(design, is_case, terms[terms != each])[1] for each in terms])
    information = design.T * _variance(design @ coefficient) @ design
    signed = np.where(is_case, 1, -1)[:, None] * design
    margin = linprog(-signed.sum(axis=0), -signed, np.zeros(len(design)), bounds=(-1, 1))
    return Logistic(
        coefficient / unit,
        np.sqrt(np.diag(np.linalg.inv(information))) / unit,
        chi2.sf(2 * np.maximum(without - loss, 0), 1),
        bool(-margin.fun > 1e-6),
    )


def _variance(log_odds: Floats) -> Floats:
    return np.maximum(expit(log_odds) * expit(-log_odds), 1e-12)


def _fit(design: Floats, is_case: Mask, free: NDArray[np.intp]) -> tuple[Floats, float]:
    """The free coefficients, with the others at 0, and minus the penalised log likelihood."""

    def loss(coefficient: Floats) -> tuple[float, Floats]:
        log_odds = design[:, free] @ coefficient
        basis, root = np.linalg.qr(design * np.sqrt(_variance(log_odds))[:, None])
        leverage, fitted = np.sum(basis**2, axis=1), expit(log_odds)
        plain = np.sum(np.logaddexp(0, log_odds) - is_case * log_odds)
        slope = (fitted - is_case - leverage * (0.5 - fitted)) @ design[:, free]
        return float(plain - np.log(np.abs(np.diag(root))).sum()), slope

    if not len(free):
        return np.zeros(0), loss(np.zeros(0))[0]
    best = minimize(loss, np.zeros(len(free)), jac=True, method="BFGS", tol=1e-8)
    return best.x, float(best.fun)
