"""Cross-spectra as vectors, in the tangent space at their mean (Barachant et al. 2012)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats

# Of the mean eigenvalue. It hides the directions that the sensors miss, or that ICA emptied.
SHRINKAGE = 0.05
Spectra = NDArray[np.complexfloating[Any, Any]]


def of_eigenvalues(function: Callable[[Floats], Floats], matrices: NDArray[Any]) -> NDArray[Any]:
    values, vectors = np.linalg.eigh(matrices)
    return vectors * function(values)[..., None, :] @ vectors.conj().mT


def shrunk(spectra: Spectra) -> Spectra:
    mean = np.einsum("...ii->...", spectra).real.astype(float) / spectra.shape[-1]
    return spectra + SHRINKAGE * mean[..., None, None] * np.eye(spectra.shape[-1])


def real_logs(spectra: Spectra) -> Floats:
    return of_eigenvalues(np.log, shrunk(spectra).real)


def whitener_of(logs: Floats) -> Floats:
    """Return the inverse square root of the log-Euclidean mean, from `real_logs` of the subjects.

    It is real, so that what has no lag stays real.
    """
    return of_eigenvalues(lambda values: np.exp(-values / 2), logs.mean(axis=0, dtype=float))


def tangent_vectors(spectra: Spectra, whitener: Floats) -> tuple[Floats, Floats]:
    """Return the whole logarithm and its imaginary part, each as (n_subjects, n_modes²).

    The real part is symmetric and the imaginary antisymmetric, so their sum loses nothing.
    """
    logs = of_eigenvalues(np.log, whitener @ shrunk(spectra) @ whitener).reshape(len(spectra), -1)
    return logs.real + logs.imag, logs.imag.copy()
