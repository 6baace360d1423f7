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
    """The design of a comparison, with one row per subject and group.

    A subject with a row in each group is a *pair*. Indexing selects rows.

    Attributes
    ----------
    subject : ndarray of str, shape (n_rows,)
        The subject of each row.
    is_case : ndarray of bool, shape (n_rows,)
        The true groups.
    block : ndarray of str, shape (n_rows,)
        The block, such as a site, within which each unpaired row's label may move.
    covariates : ndarray, shape (n_rows, n_covariates)
        A category is one column of zeros and ones per level.
    """

    subject: NDArray[np.str_]
    is_case: Mask
    block: NDArray[np.str_]
    covariates: Floats

    @classmethod
    def of(
        cls,
        is_case: ArrayLike,
        subject: ArrayLike | None = None,
        block: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
    ) -> "Grouping":
        """Build a grouping from array-likes.

        Parameters
        ----------
        is_case : array-like, shape (n_rows,)
            The true groups.
        subject, block : array-like, shape (n_rows,), optional
            By default every row is another subject, and all are in one block.
        covariates : array-like, shape (n_rows, n_covariates), optional
            By default there are none.

        Returns
        -------
        Grouping
            Its subjects and blocks are strings.
        """
        labels = np.asarray(is_case, bool)
        return cls(
            np.asarray(np.arange(len(labels)) if subject is None else subject).astype(str),
            labels,
            np.full(len(labels), "") if block is None else np.asarray(block).astype(str),
            np.empty((len(labels), 0)) if covariates is None else np.asarray(covariates, float),
        )

    @classmethod
    def of_pairs(cls, subjects: int) -> "Grouping":
        """Build a fully paired grouping.

        Parameters
        ----------
        subjects : int
            The number of pairs.

        Returns
        -------
        Grouping
            Each subject has a case row and then a control row.
        """
        return cls.of([True, False] * subjects, np.repeat(range(subjects), 2))

    def __len__(self) -> int:
        return len(self.is_case)

    def __getitem__(self, rows: Any) -> "Grouping":
        return Grouping(
            self.subject[rows], self.is_case[rows], self.block[rows], self.covariates[rows]
        )

    @property
    def without_covariates(self) -> "Grouping":
        """The same grouping without its covariates."""
        return replace(self, covariates=self.covariates[:, :0])

    @cached_property
    def person(self) -> NDArray[np.int64]:
        """Each row's subject as a number from 0, in the order of the subjects' first rows."""
        numbers: dict[str, int] = {}
        return np.array([numbers.setdefault(name, len(numbers)) for name in self.subject])

    @property
    def people(self) -> int:
        """The number of subjects."""
        return int(self.person.max()) + 1

    @property
    def smaller_group(self) -> int:
        """The number of rows in the smaller group."""
        return int(np.bincount(self.is_case, minlength=2).min())

    @property
    def has_mixed_block(self) -> bool:
        """Whether any block holds both groups, so that these can be told from the blocks."""
        return bool(set(self.block[self.is_case]) & set(self.block[~self.is_case]))

    @property
    def in_blocks(self) -> Mask:
        """Whether each row is in each block, as (n_rows, n_blocks)."""
        return self.block[:, None] == np.unique(self.block)

    @cached_property
    def is_paired(self) -> Mask:
        """Whether each row belongs to a pair, as (n_rows,)."""
        return np.bincount(self.person)[self.person] > 1

    @property
    def pairs(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The case row of each pair and its control row, both as (n_pairs,)."""
        by_person = np.argsort(self.person, kind="stable")
        paired = by_person[self.is_paired[by_person]]
        return paired[self.is_case[paired]], paired[~self.is_case[paired]]

    @cached_property
    def stratum(self) -> NDArray[np.intp]:
        """The number of each row's stratum, as (n_rows,).

        Labels move within a stratum only: a pair, or the unpaired rows of a block.
        """
        block = np.unique(self.block, return_inverse=True)[1]
        return np.unique(np.where(self.is_paired, -1 - self.person, block), return_inverse=True)[1]

    @property
    def labelings(self) -> int:
        """The number of different labelings that shuffles can give, whatever the covariates."""
        sizes, cases = np.bincount(self.stratum), np.bincount(self.stratum, self.is_case)
        return math.prod(map(math.comb, sizes.tolist(), cases.astype(int).tolist()))

    @property
    def weights(self) -> Floats:
        """The rows' weights, which average 1 and give both groups the same total."""
        return len(self) / 2 / np.where(self.is_case, self.is_case.sum(), np.sum(~self.is_case))

    def shuffles(self, rng: np.random.Generator, count: int) -> NDArray[np.intp]:
        """Draw independent orders of the rows, each uniform within the strata.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of the random draws.
        count : int
            The number of orders.

        Returns
        -------
        ndarray of int, shape (count, n_rows)
            The row that each order brings to each place.
        """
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
        """Count the distinct orders, if a test can use them all.

        The covariates move with the labels, so rows are interchangeable only if they agree in both.
        Without covariates, the distinct orders are the `labelings`.

        Parameters
        ----------
        count : int
            The number of relabelings that is asked for.
        values : ndarray, shape (n_rows,), optional
            What is shuffled in place of the labels, such as a score.

        Returns
        -------
        int or None
            None if there are more than `count` + 1.
        """
        if values is None and self.labelings > count + 1:
            return None
        distinct = count_orders(self.stratum, self._kinds(values))
        return distinct if distinct <= count + 1 else None

    def relabelings(self, count: int) -> int:
        """Count the relabelings that a test runs besides the true labeling.

        Parameters
        ----------
        count : int
            The number of relabelings that is asked for.

        Returns
        -------
        int
            `count`, or fewer if there are no more distinct ones.
        """
        return (self.exact_labelings(count) or count + 1) - 1

    def numbered_order(self, number: int) -> NDArray[np.intp]:
        """Return one of the distinct orders, without listing the others.

        Parameters
        ----------
        number : int
            From 0, which is the true order, to one under `distinct_orders`.

        Returns
        -------
        ndarray of int, shape (n_rows,)
            The row that the order brings to each place.
        """
        return numbered_orders(self.stratum, self._kinds(), [number])[0]

    def orders(
        self, rng: np.random.Generator, count: int, values: NDArray[Any] | None = None
    ) -> NDArray[np.intp]:
        """Return the orders of the rows that a permutation test uses.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of the random draws.
        count : int
            The number of relabelings that is asked for.
        values : ndarray, shape (n_rows,), optional
            What is shuffled in place of the labels, such as a score.

        Returns
        -------
        ndarray of int, shape (n_labelings, n_rows)
            The true order comes first. If there are no more than `count` other distinct ones, each
            follows once. Otherwise `count` `shuffles` follow.
        """
        if distinct := self.exact_labelings(count, values):
            return numbered_orders(self.stratum, self._kinds(values), np.arange(distinct))
        return np.vstack([np.arange(len(self)), self.shuffles(rng, count)])

    def true_and_shuffled(self, rng: np.random.Generator, count: int) -> Mask:
        """Return who is a case under each of the `orders`.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of the random draws.
        count : int
            The number of relabelings that is asked for.

        Returns
        -------
        ndarray of bool, shape (n_labelings, n_rows)
            The true labeling comes first.
        """
        return self.is_case[self.orders(rng, count)]

    @property
    def weights_within_blocks(self) -> Floats:
        """The rows' weights that give both groups the same total in each block.

        A block of one group therefore gets none.
        """
        block = np.unique(self.block, return_inverse=True)[1]
        share_of_cases = (np.bincount(block, self.is_case) / np.bincount(block))[block]
        weights = np.where(self.is_case, 1 - share_of_cases, share_of_cases)
        return weights / weights.mean() if weights.any() else self.weights

    @property
    def arrays(self) -> tuple[NDArray[Any], ...]:
        """The arrays that a result depends on, for a fingerprint."""
        return self.covariates, np.array([self.is_case, self.stratum, self.person])

    def resamples(self, rng: np.random.Generator, count: int, share: float) -> NDArray[np.int64]:
        """Draw bootstrap samples of the subjects.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of the random draws.
        count : int
            The number of samples.
        share : float
            Each has this share of the cases, of the controls and of the pairs.

        Returns
        -------
        ndarray of int, shape (count, n_rows)
            How often each row is drawn.
        """
        kind = np.bincount(self.person, 1 + self.is_case)
        drawn = np.empty((count, self.people), np.int64)
        for members in (kind == number for number in np.unique(kind)):
            size = math.ceil(share * members.sum())
            chances = np.full(members.sum(), 1 / members.sum())
            drawn[:, members] = rng.multinomial(size, chances, count)
        return drawn[:, self.person]

    def relabelled(self, order: NDArray[np.intp]) -> "Grouping":
        """Return the grouping under another labeling.

        Parameters
        ----------
        order : ndarray of int, shape (n_rows,)
            The row whose label each row takes.

        Returns
        -------
        Grouping
            Covariates move with the labels, so that a relabeling is as confounded as the truth.
        """
        return replace(self, is_case=self.is_case[order], covariates=self.covariates[order])

    def within_pairs(self, values: Floats) -> Floats:
        """Subtract each pair's mean from its rows. This does not depend on their labels.

        Parameters
        ----------
        values : ndarray, shape (n_rows, n_features)
            The features.

        Returns
        -------
        ndarray, shape (n_rows, n_features)
            Unpaired rows stay as they are.
        """
        cases, controls = self.pairs
        centred = values.copy()
        centred[cases] = (values[cases] - values[controls]) / 2
        centred[controls] = -centred[cases]
        return centred
