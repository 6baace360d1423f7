"""Allow for pairs, blocks and covariates in a test of association.

Both sides lose what the design explains, and the null shuffles the residuals of the labels or
scores. That is Smith's scheme in Winkler et al. (2014). Nothing is ranked afterwards: that would
put tied values in the covariates' order.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask
from coupleflow.stats.grouping import Grouping

# With fewer rows than this for each column, the covariates' ranks are left out.
_ROWS_PER_COLUMN = 5
_ROUNDING = 1e-7
_LEAST_WEIGHT = 1e-3


@dataclass(frozen=True)
class Adjustment:
    grouping: Grouping
    # (row, column), orthonormal: the strata's means, and the covariates.
    basis: Floats

    @classmethod
    def of(cls, grouping: Grouping) -> "Adjustment":
        members = grouping.stratum[:, None] == np.arange(grouping.stratum.max() + 1)
        strata = members / np.sqrt(members.sum(axis=0))
        plain = _new_directions(grouping.covariates, strata)
        if not plain.size:
            return cls(grouping, strata)
        # The ranks of a feature follow a skewed covariate's ranks better than its values.
        covariates = grouping.covariates
        ranks = np.sign(covariates[:, None] - covariates).sum(axis=1)
        wider = _new_directions(np.hstack([covariates, ranks]), strata)
        has_room = len(grouping) - strata.shape[1] >= _ROWS_PER_COLUMN * wider.shape[1]
        return cls(grouping, np.hstack([strata, wider if has_room else plain]))

    def residuals(self, values: NDArray[np.number] | Mask) -> Floats:
        """Of (row, column). A column that the design explains becomes exactly 0."""
        return _without(np.asarray(values, np.float64), self.basis)

    def true_and_shuffled(
        self, values: NDArray[np.number] | Mask, rng: np.random.Generator, count: int
    ) -> Floats:
        """(arrangement, row): the residuals of one value per row, and then `count` shuffles."""
        residuals = self.residuals(values[:, None])[:, 0]
        return self.residuals(residuals[self.grouping.orders(rng, count, values)].T).T

    def balancing_weights(self) -> Floats:
        """Under them the groups are alike in all of the design (Li et al. 2018). They average 1."""
        is_case = self.grouping.is_case
        surprise = np.where(is_case, 1, -1) * self.residuals(is_case[:, None])[:, 0]
        weights = np.maximum(surprise, _LEAST_WEIGHT)
        return weights / weights.mean()

    def variances(self, residuals: Floats) -> Floats:
        """Each row's own, so that skew and unequal spread do no harm (MacKinnon and White 1985)."""
        leverage = np.sum(self.basis**2, axis=1, keepdims=True)
        return residuals**2 / np.maximum(1 - leverage, _ROUNDING)


def _without(values: Floats, basis: Floats) -> Floats:
    left = values - basis @ (basis.T @ values)
    return left * (np.vecdot(left.T, left.T) > _ROUNDING**2 * np.vecdot(values.T, values.T))


def _new_directions(columns: Floats, known: Floats) -> Floats:
    if not columns.size:
        return columns
    left = _without(columns - columns.mean(axis=0), known)
    directions, sizes, _ = np.linalg.svd(_unit_columns(left), full_matrices=False)
    return directions[:, sizes > _ROUNDING]


def _unit_columns(values: Floats) -> Floats:
    lengths = np.linalg.norm(values, axis=0)
    return values / np.where(lengths > 0, lengths, 1)


def partial_correlations(arrangements: Floats, residuals: Floats) -> Floats:
    """(arrangement, column), of what an `Adjustment` gave. It is 0 where nothing is left."""
    return _unit_columns(arrangements.T).T @ _unit_columns(residuals)


def studentised(
    arrangements: NDArray[np.floating],
    residuals: NDArray[np.floating],
    variances: NDArray[np.floating],
) -> NDArray[np.floating]:
    """(arrangement, column): the sum of products over its standard error."""
    spread = np.sqrt(arrangements**2 @ variances)
    return arrangements @ residuals / np.where(spread > 0, spread, np.inf)
