"""Simpler classifiers on the same splits, to show what a method adds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask
from coupleflow.stats.accuracy import balanced_accuracy
from coupleflow.stats.boundary import Boundary
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.relabeling import Orders, credit, sequential_p, true_and_shuffled_orders
from coupleflow.stats.scaling import Scaling, standardise
from coupleflow.stats.svm import fit_svm

BASELINES = ("all_features", "power", "confounds")


@dataclass(frozen=True)
class Baseline:
    """A linear SVM on all columns of a table."""

    values: NDArray[np.floating]
    grouping: Grouping
    C: float = 1.0
    # A table for each split, where the features themselves were fitted in each.
    split_values: Sequence[NDArray[np.floating]] = ()

    def _table(self, split: int) -> NDArray[np.floating]:
        return self.split_values[split] if self.split_values else self.values

    def distance(self, tested: Mask, split: int = 0) -> Floats:
        """Return that of the tested rows from a boundary that is fitted to the others."""
        values, grouping = self._table(split), self.grouping
        boundary = Boundary.fit(values[~tested].astype(np.float64), grouping[~tested], self.C)
        return boundary.distance(values[tested].astype(np.float64), grouping.covariates[tested])

    def credits(self, tested: Mask, orders: Orders, split: int = 0) -> Floats:
        """Return the split's part in each labeling's accuracy. One Gram matrix serves them all."""
        known, covariates = ~tested, self.grouping.covariates
        values = np.asarray(self._table(split), np.float64)
        table = Scaling.fit(values[known], covariates[known]).apply(values, covariates)
        gram, labelings = table @ table[known].T, self.grouping.is_case[orders]
        design = np.column_stack([np.ones(len(known)), standardise(covariates, covariates[:, :0])])
        distances, among, across = [], gram[known], gram[tested]
        for order, is_case in zip(orders, labelings, strict=True):
            if covariates.size:
                own = _without(gram, design[order], known)
                among, across = own[known], own[tested]
            coefficients, intercept = fit_svm(among, is_case[known], self.C)
            distances.append(across @ coefficients + intercept)
        return credit(labelings, tested, np.array(distances))

    def p(self, distance: Floats, splits: Sequence[Mask], relabelings: int, seed: int) -> float:
        """Return the p of the accuracy of these held-out distances."""
        repeats = np.sum(splits) / len(self.grouping)

        def validate(batch: Orders) -> Floats:
            credits = [self.credits(tested, batch, split) for split, tested in enumerate(splits)]
            return np.sum(credits, axis=0) / repeats

        orders = true_and_shuffled_orders(self.grouping, relabelings, seed)
        is_exhaustive = bool(self.grouping.exact_labelings(relabelings))
        reported = balanced_accuracy(self.grouping, distance)
        return sequential_p(reported, orders, validate, is_exhaustive)


def baselines_without_coupling(
    grouping: Grouping, log_power: NDArray[np.floating], quality: Floats, C: float = 1.0
) -> dict[str, Baseline]:
    """Return one on power, and one on the confounds: covariates, blocks and data quality.

    Imported matrices may have neither.
    """
    confounds = np.hstack([grouping.covariates, grouping.in_blocks, quality])
    unadjusted = replace(grouping.without_covariates, block=np.full(len(grouping), ""))
    baselines = {"power": Baseline(log_power, grouping, C)} if log_power.size else {}
    has_confounds = quality.size or np.ptp(confounds, axis=0).any()
    return baselines | ({"confounds": Baseline(confounds, unadjusted, C)} if has_confounds else {})


def _without(gram: Floats, design: Floats, known: Mask) -> Floats:
    """Return the Gram matrix (row, known row) of what a regression among the known leaves.

    Covariates move with the labels (Freedman and Lane 1983), so each relabeling has its own.
    """
    inverse = np.linalg.pinv(design[known], rtol=1e-9)
    half = gram - design @ (inverse @ gram[known])
    return half - half @ inverse.T @ design[known].T
