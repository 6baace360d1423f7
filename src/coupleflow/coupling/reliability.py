"""How much of the power and coupling of recordings is the same in both their halves."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask
from coupleflow.coupling.records import MEASURES, ReadHalves
from coupleflow.tables import Table, labelled, stacked, table_of

VIEWS = ("power", *MEASURES)
# Under the first reliability, noise is most of the variance. The second is the usual aim.
MOSTLY_NOISE, GOOD = 0.5, 0.7
# A recording whose coupling stays under this in both measures has next to no pattern.
HARDLY_ANY = 0.2
FEWEST_PEOPLE = 5
# A lower reliability is within its own error of 0, and predicts nothing.
LEAST_KNOWN = 0.05


@dataclass(frozen=True)
class Comparable:
    """Recordings of one cohort, task and condition."""

    name: Sequence[str]
    person: Sequence[str]
    frequency_hz: Floats
    # (recording, frequency)
    seconds: Floats
    read: ReadHalves


def spearman_brown(r: Any) -> Any:
    """Return the reliability of twice the data that gave this correlation (Spearman-Brown)."""
    positive = np.maximum(r, 0)
    return 2 * positive / (1 + positive)


def time_factor(reliability: Floats, wanted: float) -> Floats:
    """Return how many times as much data would give the wanted reliability."""
    known = np.where(reliability >= LEAST_KNOWN, reliability, np.nan)
    return wanted * (1 - known) / (known * (1 - wanted))


def _correlation(products: Floats, first_squares: Floats, second_squares: Floats) -> Floats:
    return products / np.maximum(np.sqrt(first_squares * second_squares), np.finfo(float).tiny)


def half_correlations(halves: NDArray[np.floating], subsets: Mask) -> Floats:
    """Correlate the two halves across each subset of recordings, pooled over the values.

    `halves` has the shape (n_recordings, 2, n_values), and `subsets` (n_subsets, n_recordings).
    """
    first, second = (halves - halves.mean(axis=0, dtype=np.float64)).swapaxes(0, 1)
    sizes = subsets.sum(axis=1)
    first_sums, second_sums = subsets @ first, subsets @ second
    return _correlation(
        subsets @ np.vecdot(first, second) - np.vecdot(first_sums, second_sums) / sizes,
        np.maximum(
            subsets @ np.vecdot(first, first) - np.vecdot(first_sums, first_sums) / sizes, 0
        ),
        np.maximum(
            subsets @ np.vecdot(second, second) - np.vecdot(second_sums, second_sums) / sizes, 0
        ),
    )


def _z_scored(values: Floats) -> Floats:
    centred = values - values.mean(axis=-1, keepdims=True)
    return centred / np.maximum(centred.std(axis=-1, keepdims=True), np.finfo(float).tiny)


@dataclass(frozen=True)
class _Agreement:
    """How well the two halves agree in power, or in one measure of coupling."""

    # Per frequency, of what sets recordings apart.
    between: Floats
    # Per recording, of its pattern over edges or sources.
    within: Floats
    # (recording, half): whether the most similar other half is its own person's.
    is_identified: Mask

    @classmethod
    def of(cls, view: str, recordings: Comparable) -> "_Agreement":
        count, frequencies = recordings.seconds.shape
        between, within = np.empty(frequencies), np.zeros(count)
        products, squares = np.zeros((count, count)), np.zeros((2, count))
        for frequency in range(frequencies):
            values = recordings.read(view, frequency).astype(np.float64)
            values = np.log(values) if view == "power" else values
            (between[frequency],) = half_correlations(values, np.ones((1, count), bool))
            pattern = _z_scored(values)
            within += np.mean(pattern[:, 0] * pattern[:, 1], axis=1) / frequencies
            pattern -= pattern.mean(axis=0)
            products += pattern[:, 0] @ pattern[:, 1].T
            squares += np.sum(pattern**2, axis=2).T
        similarity = _correlation(products, squares[0][:, None], squares[1])
        nearest = np.column_stack([similarity.argmax(axis=1), similarity.argmax(axis=0)])
        person = np.array(recordings.person)
        return cls(between, within, person[nearest] == person[:, None])


def reliability_tables(recordings: Comparable) -> dict[str, Table]:
    """Return the tables of reliability. With too few people, what compares them is NaN."""
    people, counts = np.unique(recordings.person, return_counts=True)
    nan_if_few = 1.0 if len(people) >= FEWEST_PEOPLE else np.nan
    views = {view: _Agreement.of(view, recordings) for view in VIEWS}
    seconds = np.median(recordings.seconds, axis=0)

    def by_frequency(view: str) -> Table:
        reliability = nan_if_few * spearman_brown(views[view].between)
        table = {
            "frequency_hz": recordings.frequency_hz,
            "half_r": nan_if_few * views[view].between,
            "reliability": reliability,
            "mostly_noise": [
                None if np.isnan(estimate) else estimate < MOSTLY_NOISE for estimate in reliability
            ],
            "seconds": seconds,
            "reliability_if_doubled": spearman_brown(reliability),
            "seconds_needed": seconds * time_factor(reliability, GOOD),
        }
        return labelled({"measure": view}, table)

    best = spearman_brown(np.max([views[measure].within for measure in MEASURES], axis=0))
    return {
        "frequencies": stacked(map(by_frequency, VIEWS)),
        "recordings": {
            "recording": recordings.name,
            **{
                f"{view}_reliability": spearman_brown(agreement.within)
                for view, agreement in views.items()
            },
            **{
                f"{view}_identified": nan_if_few * agreement.is_identified.mean(1)
                for view, agreement in views.items()
            },
            "mostly_noise": best < MOSTLY_NOISE,
            "hardly_any_pattern": best < HARDLY_ANY,
        },
        "identification": table_of(
            {
                "measure": view,
                "people": len(people),
                "identified": nan_if_few * agreement.is_identified.mean(),
                "chance": np.sum(counts**2) / counts.sum() ** 2,
            }
            for view, agreement in views.items()
        ),
    }
