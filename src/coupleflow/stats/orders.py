"""Count and list the distinct orders of rows that may move within their strata only.

Two orders are the same if they differ only by trading rows of one *kind*, such as two cases.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray


def count_orders(stratum: NDArray[np.intp], kind: NDArray[np.intp]) -> int:
    """Count the distinct orders of the rows.

    Parameters
    ----------
    stratum : ndarray of int, shape (n_rows,)
        The number of each row's stratum.
    kind : ndarray of int, shape (n_rows,)
        A number from 0 up that interchangeable rows share.

    Returns
    -------
    int
        The product of the strata's multinomial coefficients.
    """
    return math.prod(
        _multinomial(np.bincount(kind[stratum == number])) for number in np.unique(stratum)
    )


def numbered_orders(
    stratum: NDArray[np.intp], kind: NDArray[np.intp], numbers: ArrayLike
) -> NDArray[np.intp]:
    """Return distinct orders by their numbers, without listing the others.

    Parameters
    ----------
    stratum, kind : ndarray of int, shape (n_rows,)
        As for `count_orders`.
    numbers : array-like of int, shape (n_orders,)
        From 0 to one under `count_orders`. Number 0 leaves every row in its place.

    Returns
    -------
    ndarray of int, shape (n_orders, n_rows)
        The row that each order brings to each place.
    """
    remaining = np.array(numbers, np.int64)
    orders = np.empty((len(remaining), len(stratum)), np.intp)
    for number in np.unique(stratum):
        rows = np.flatnonzero(stratum == number)
        _, observed, sizes = np.unique(kind[rows], return_inverse=True, return_counts=True)
        remaining, within = np.divmod(remaining, _multinomial(sizes))
        places = rows[np.argsort(_sequences(observed, sizes, within), axis=1, kind="stable")]
        np.put_along_axis(orders, places, rows[np.argsort(observed, kind="stable")], axis=1)
    return orders


def _multinomial(sizes: NDArray[np.intp]) -> int:
    return math.prod(map(math.comb, np.cumsum(sizes).tolist(), sizes.tolist()))


def _sequences(
    observed: NDArray[np.intp], sizes: NDArray[np.intp], numbers: NDArray[np.int64]
) -> NDArray[np.intp]:
    """Return the numbered rearrangements of one stratum's kinds, as (n_orders, n_rows).

    They are sorted by the kind in the first place, then in the second, and so on. In each place
    the observed kind sorts first, so number 0 is the observed sequence.
    """
    sequences = np.empty((len(numbers), len(observed)), np.intp)
    unplaced, index = np.tile(sizes, (len(numbers), 1)), np.arange(len(numbers))
    completions = np.full(len(numbers), _multinomial(sizes))
    for place, first in enumerate(observed):
        kinds = (first + np.arange(len(sizes))) % len(sizes)
        per_kind = completions[:, None] * unplaced[:, kinds] // (len(observed) - place)
        ends = np.cumsum(per_kind, axis=1)
        chosen = np.sum(numbers[:, None] >= ends, axis=1)
        completions = per_kind[index, chosen]
        numbers = numbers - (ends[index, chosen] - completions)
        sequences[:, place] = kinds[chosen]
        unplaced[index, kinds[chosen]] -= 1
    return sequences
