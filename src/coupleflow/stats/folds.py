"""Folds, which hold a subject out whole."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Mask
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.seeds import generator

Folds = int | Literal["loo"]


def assign_folds(
    grouping: Grouping, folds: Folds, seed: int, *purpose: str | int
) -> NDArray[np.int64]:
    """Return the fold, from 1 up, in which each row is held out.

    Folds are not stratified: that would let a held-out subject's label decide who trains its
    classifier.
    """
    if folds == "loo":
        return grouping.person + 1
    of_person = generator(seed, "folds", *purpose).permutation(np.arange(grouping.people) % folds)
    return of_person[grouping.person] + 1


def repeated_splits(grouping: Grouping, folds: int, repeats: int, seed: int) -> list[Mask]:
    """Return who is held out in each split. More repeats only add splits at the end."""
    drawn = (assign_folds(grouping, folds, seed, "repeat", repeat) for repeat in range(repeats))
    return [fold == number for fold in drawn for number in range(1, folds + 1)]


def fewest_training(grouping: Grouping, splits: Iterable[Mask]) -> int:
    """Return the size of the smallest group that any of the splits trains on."""
    return min(grouping[~tested].smaller_group for tested in splits)


def stratified_folds(grouping: Grouping, folds: Folds, seed: int) -> NDArray[np.int64]:
    """Spread each group evenly over the folds. Only for use among training subjects."""
    if folds == "loo":
        return grouping.person + 1
    kind = np.zeros(grouping.people)
    np.add.at(kind, grouping.person, 1 + grouping.is_case)
    in_turn = np.argsort(kind + generator(seed, "stratified folds").random(len(kind)) / 2)
    return (np.argsort(in_turn) % folds + 1)[grouping.person]


def rows_by_fold(fold: NDArray[np.int64]) -> NDArray[np.int64]:
    """The rows of each fold, padded with −1."""
    numbers, sizes = np.unique(fold, return_counts=True)
    rows = np.full((len(numbers), sizes.max()), -1, np.int64)
    for own, number, size in zip(rows, numbers, sizes, strict=True):
        own[:size] = np.flatnonzero(fold == number)
    return rows
