"""How well the reference cohort stands for the study's controls."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.coupling.records import CohortCoupling, known_hz
from coupleflow.stats.seeds import generator
from coupleflow.tables import Table, table_of

_HALVINGS = 100
# Under this, dividing by a reliability would mostly magnify its own error.
_LEAST_RELIABILITY = 0.1


def mean_similarity(reference: CohortCoupling, controls: CohortCoupling, seed: int) -> Table:
    """Correlate the two cohorts' mean profiles, also with a correction for the noise in each."""

    def row(measure: str, frequency: int) -> dict[str, Any]:
        cohorts = [cohort.profiles(measure, frequency) for cohort in (reference, controls)]
        r = np.corrcoef([profiles.mean(axis=0) for profiles in cohorts])[0, 1]
        reliabilities = [_reliability(profiles, generator(seed, "halves")) for profiles in cohorts]
        is_known = min(reliabilities) > _LEAST_RELIABILITY
        return {
            "measure": measure,
            "frequency_hz": known_hz(reference.frequency_hz)[frequency],
            "r": r,
            "reference_reliability": reliabilities[0],
            "control_reliability": reliabilities[1],
            "corrected_r": r / np.sqrt(np.prod(reliabilities)) if is_known else None,
        }

    frequencies = range(len(reference.frequency_hz))
    return table_of(
        row(measure, frequency) for measure in reference.measures for frequency in frequencies
    )


def _reliability(profiles: Floats, rng: np.random.Generator) -> float:
    """Return the reliability of the mean of `profiles`, which has shape (n_subjects, n_edges).

    It is the correlation of random halves' means, stepped up by Spearman and Brown's formula.
    """
    gram = np.cov(profiles)
    first = rng.permuted(np.tile(np.arange(len(gram)) % 2, (_HALVINGS, 1)), axis=1)
    second = 1 - first

    def product(left: NDArray[np.int64], right: NDArray[np.int64]) -> Floats:
        return np.sum(left @ gram * right, axis=1)

    r = np.mean(product(first, second) / np.sqrt(product(first, first) * product(second, second)))
    return float(2 * r / (1 + r))
