"""A table of features with its grouping and its outer folds."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask, Singles
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.scaling import regress_out
from coupleflow.stats.shards import fingerprint_of


@dataclass(frozen=True)
class Sample:
    """Split 0 trains on all rows, and each further split holds out the fold of its number."""

    # (n_rows, n_features)
    values: Floats
    grouping: Grouping
    # Each row's outer fold, from 1 on.
    fold: NDArray[np.int64]
    # One table per outer fold, where each fold has a basis of its own.
    fold_values: Singles = field(default_factory=lambda: np.empty(0, np.float32))
    # (n_splits, n_features), where it is known.
    reliability: Floats | None = None

    @property
    def folds(self) -> range:
        return range(1, self.fold.max() + 1)

    @property
    def splits(self) -> list[Mask]:
        return [self.fold == number for number in self.folds]

    def values_in(self, split: int) -> Floats:
        """Return the features of all rows, the held-out ones too, in the basis of a split."""
        if split and len(self.fold_values):
            return self.fold_values[split - 1].astype(np.float64)
        return self.values

    def reliability_in(self, split: int) -> Floats | float:
        return 1.0 if self.reliability is None else self.reliability[split]

    def training(self, split: int) -> "Sample":
        rows = self.fold != split
        return Sample(self.values_in(split)[rows], self.grouping[rows], self.fold[rows])

    def relabelled(self, order: NDArray[np.intp]) -> "Sample":
        """Shuffle the labels against what the covariates leave (Freedman and Lane 1983)."""
        covariates = self.grouping.covariates
        in_folds = [regress_out(table.astype(float), covariates) for table in self.fold_values]
        values, grouping = regress_out(self.values, covariates), self.grouping.relabelled(order)
        return Sample(values, grouping, self.fold, np.array(in_folds, np.float32), self.reliability)

    def fingerprint(self, *choices: object) -> str:
        return fingerprint_of(
            choices, self.values, self.fold_values, self.fold, *self.grouping.arrays
        )
