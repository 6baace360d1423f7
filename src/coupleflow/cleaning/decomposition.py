"""ICA: MNE's extended Infomax, or FastICA by deflation with the cubic rule (Hyvärinen 1999).

scikit-learn's FastICA has neither the stabilised step nor restarts of a single component. Without
them it spends its whole budget on each of the nearly Gaussian directions, which most of M/EEG is.
"""

from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Singles
from coupleflow.cleaning.settings import CleaningSettings

# Of 1 − cos between two iterations, as in scikit-learn.
_TOLERANCE = 1e-4
# Eigenvalues below this share of the largest are rounding error.
_RANK_TOLERANCE = 1e-11
# The step is halved whenever this many iterations have not converged.
_PATIENCE = 25
_SMALLEST_STEP = 1 / 16


@dataclass(frozen=True)
class Decomposition:
    """Components have unit variance, and come in falling order of the variance they explain."""

    unmixing: Floats
    mixing: Floats
    data_rank: int


def decompose(
    data: NDArray[np.floating],
    components: int,
    settings: CleaningSettings,
    rng: np.random.Generator,
) -> Decomposition:
    """Decompose (channel, sample) data into `components` at most, and no more than their rank.

    FastICA ends at the first component that no start can find. What is left stays in the data.
    """
    centred = data - data.mean(axis=1, keepdims=True, dtype=np.float64)
    variance, directions = np.linalg.eigh(centred @ centred.T / centred.shape[1])
    rank = int(np.sum(variance > _RANK_TOLERANCE * variance[-1]))
    held = np.cumsum(variance[::-1]) / variance.sum()
    enough = rank if settings.ica_variance == 1 else 1 + int(np.sum(held < settings.ica_variance))
    count = min(components, rank, enough)
    spread, directions = np.sqrt(variance[::-1][:count]), directions[:, ::-1][:, :count]
    white = ((directions / spread).T @ centred).astype(np.float32)

    if settings.ica == "infomax" and count > 1:
        to_sources = _infomax(white, settings.ica_iterations, rng)
        mixing = directions * spread @ np.linalg.inv(to_sources)
    else:
        to_sources = _deflate(white, settings.ica_iterations, settings.ica_restarts, rng)
        mixing = directions * spread @ to_sources.T
    order = np.argsort(-np.linalg.norm(mixing, axis=0))
    return Decomposition((to_sources @ (directions / spread).T)[order], mixing[:, order], rank)


def _infomax(white: Singles, iterations: int, rng: np.random.Generator) -> Floats:
    weights = mne.preprocessing.infomax(
        white.T.astype(np.float64), max_iter=iterations, w_change=1e-7, rng=rng, verbose="error"
    )
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


def _deflate(white: Singles, iterations: int, restarts: int, rng: np.random.Generator) -> Floats:
    found = []
    remaining: NDArray[np.floating] = np.eye(len(white))
    while len(white):
        starts = (rng.standard_normal(len(white)) for _ in range(restarts + 1))
        attempts = (_one_component(white, start, iterations) for start in starts)
        direction = next((each for each in attempts if each is not None), None)
        if direction is None:
            break
        found.append(direction @ remaining)
        white = _without(direction.astype(np.float32), white)
        remaining = _without(direction, remaining)
    return np.reshape(found, (len(found), remaining.shape[1]))


def _without(direction: NDArray[np.floating], rows: NDArray[np.floating]) -> NDArray[np.floating]:
    """Reflect `direction` onto the first row and drop that, so later components cost less."""
    mirror = direction.copy()
    mirror[0] += np.copysign(1, mirror[0])
    return rows[1:] - np.outer(mirror[1:] * (2 / (mirror @ mirror)), mirror @ rows)


def _one_component(white: Singles, start: Floats, iterations: int) -> Floats | None:
    direction, step = start / np.linalg.norm(start), 1.0
    for iteration in range(1, iterations + 1):
        source = direction.astype(np.float32) @ white
        target = white @ (source * source * source) / len(source) - 3 * direction
        target *= np.copysign(1 / np.linalg.norm(target), target @ direction)
        if 1 - target @ direction < _TOLERANCE:
            return target
        if iteration % _PATIENCE == 0:
            step = max(step / 2, _SMALLEST_STEP)
        direction = direction + step * (target - direction)
        direction /= np.linalg.norm(direction)
    return None
