"""Who is compared with whom, and who could have had whose label."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coupleflow.arrays import Floats, Mask
from coupleflow.stats.orders import count_orders, numbered_orders


@dataclass(frozen=True)
class Grouping:
    """One row per subject and group. A subject with a row in each group is a *pair*."""

    subject: NDArray[np.str_]
    is_case: Mask
    block: NDArray[np.str_]
    # (row, covariate); a category is one column of zeros and ones per level.
    covariates: Floats

    @classmethod
    def of(
        cls,
        is_case: ArrayLike,
        subject: ArrayLike | None = None,
        block: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
    ) -> "Grouping":
        """By default everybody is another person, in one block and without covariates."""
        labels = np.asarray(is_case, bool)
        return cls(
            np.asarray(np.arange(len(labels)) if subject is None else subject).astype(str),
            labels,
            np.full(len(labels), "") if block is None else np.asarray(block).astype(str),
            np.empty((len(labels), 0)) if covariates is None else np.asarray(covariates, float),
        )

    @classmethod
    def of_pairs(cls, subjects: int) -> "Grouping":
        """Return the grouping in which each subject has a case row and then a control row."""
        return cls.of([True, False] * subjects, np.repeat(range(subjects), 2))

    def __len__(self) -> int:
        return len(self.is_case)

    def __getitem__(self, rows: Any) -> "Grouping":
        return Grouping(
            self.subject[rows], self.is_case[rows], self.block[rows], self.covariates[rows]
        )

    @property
    def without_covariates(self) -> "Grouping":
        return replace(self, covariates=self.covariates[:, :0])

    @cached_property
    def person(self) -> NDArray[np.int64]:
        """Numbers the subjects from 0, in the order of their first rows."""
        numbers: dict[str, int] = {}
        return np.array([numbers.setdefault(each, len(numbers)) for each in self.subject])

    @property
    def people(self) -> int:
        return int(self.person.max()) + 1

    @property
    def smaller_group(self) -> int:
        return int(np.bincount(self.is_case, minlength=2).min())

    @property
    def has_mixed_block(self) -> bool:
        """Whether any holds both groups, so that they can be told from the blocks."""
        return bool(set(self.block[self.is_case]) & set(self.block[~self.is_case]))

    @property
    def in_blocks(self) -> Mask:
        """(row, block)"""
        return self.block[:, None] == np.unique(self.block)

    @cached_property
    def is_paired(self) -> Mask:
        return np.bincount(self.person)[self.person] > 1

    @property
    def pairs(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The case row of each pair, and its control row."""
        by_person = np.argsort(self.person, kind="stable")
        paired = by_person[self.is_paired[by_person]]
        return paired[self.is_case[paired]], paired[~self.is_case[paired]]

    @cached_property
    def stratum(self) -> NDArray[np.intp]:
        """Labels move within a stratum only: a pair, or the unpaired rows of a block."""
        block = np.unique(self.block, return_inverse=True)[1]
        return np.unique(np.where(self.is_paired, -1 - self.person, block), return_inverse=True)[1]

    @property
    def labelings(self) -> int:
        """How many different ones the shuffles can give."""
        sizes, cases = np.bincount(self.stratum), np.bincount(self.stratum, self.is_case)
        return math.prod(map(math.comb, sizes.tolist(), cases.astype(int).tolist()))

    @property
    def weights(self) -> Floats:
        """They average 1, and give both groups the same total."""
        return len(self) / 2 / np.where(self.is_case, self.is_case.sum(), np.sum(~self.is_case))

    def shuffles(self, rng: np.random.Generator, count: int) -> NDArray[np.intp]:
        """`count` independent orders of the rows, each uniform within the strata."""
        orders = np.empty((count, len(self)), np.intp)
        places = np.argsort(self.stratum, kind="stable")
        orders[:, places] = np.argsort(self.stratum + rng.random(orders.shape) / 2, axis=1)
        return orders

    def _kinds(self, values: NDArray[Any] | None = None) -> NDArray[np.intp]:
        """Give one number to the rows that agree in all that a shuffle moves."""
        moved = np.column_stack([self.is_case if values is None else values, self.covariates])
        return np.unique(moved, axis=0, return_inverse=True)[1].ravel()

    @property
    def distinct_orders(self) -> int:
        """The number of orders that differ in their labels or covariates."""
        return count_orders(self.stratum, self._kinds())

    def exact_labelings(self, count: int, values: NDArray[Any] | None = None) -> int | None:
        """Return the number of distinct orders, if `count` relabelings are enough to use all."""
        if values is None and self.labelings > count + 1:
            return None
        distinct = count_orders(self.stratum, self._kinds(values))
        return distinct if distinct <= count + 1 else None

    def relabelings(self, count: int) -> int:
        """Return how many relabelings are run if `count` are asked for."""
        return (self.exact_labelings(count) or count + 1) - 1

    def numbered_order(self, number: int) -> NDArray[np.intp]:
        """Return one of the distinct orders. Number 0 is the true one."""
        return numbered_orders(self.stratum, self._kinds(), [number])[0]

    def orders(
        self, rng: np.random.Generator, count: int, values: NDArray[Any] | None = None
    ) -> NDArray[np.intp]:
        """Return the true order, and then all other distinct ones or `count` random ones."""
        if distinct := self.exact_labelings(count, values):
            return numbered_orders(self.stratum, self._kinds(values), np.arange(distinct))
        return np.vstack([np.arange(len(self)), self.shuffles(rng, count)])

    def true_and_shuffled(self, rng: np.random.Generator, count: int) -> Mask:
        """Return who is a case under each of the `orders`."""
        return self.is_case[self.orders(rng, count)]

    @property
    def weights_within_blocks(self) -> Floats:
        """They give both groups the same total in each block, and so none to a block of one
        group."""
        block = np.unique(self.block, return_inverse=True)[1]
        share_of_cases = (np.bincount(block, self.is_case) / np.bincount(block))[block]
        weights = np.where(self.is_case, 1 - share_of_cases, share_of_cases)
        return weights / weights.mean() if weights.any() else self.weights

    @property
    def arrays(self) -> tuple[NDArray[Any], ...]:
        """All that a result depends on."""
        return self.covariates, np.array([self.is_case, self.stratum, self.person])

    def resamples(self, rng: np.random.Generator, count: int, share: float) -> NDArray[np.int64]:
        """How often each row is drawn in `count` bootstrap samples of the subjects, each with this
        share of the cases, of the controls and of the pairs."""
        kind = np.bincount(self.person, 1 + self.is_case)
        drawn = np.empty((count, self.people), np.int64)
        for own in (kind == each for each in np.unique(kind)):
            size = math.ceil(share * own.sum())
            drawn[:, own] = rng.multinomial(size, np.full(own.sum(), 1 / own.sum()), count)
        return drawn[:, self.person]

    def relabelled(self, order: NDArray[np.intp]) -> "Grouping":
        """Covariates move with the labels, so that a relabeling is as confounded as the truth."""
        return replace(self, is_case=self.is_case[order], covariates=self.covariates[order])

    def within_pairs(self, values: Floats) -> Floats:
        """Take each pair's own mean from its rows. It does not depend on their labels."""
        cases, controls = self.pairs
        centred = values.copy()
        centred[cases] = (values[cases] - values[controls]) / 2
        centred[controls] = -centred[cases]
        return centred
