"""Whiten data, and unmix them by Picard, FastICA or extended Infomax."""

from collections.abc import Callable
from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Singles
from coupleflow.cleaning.fastica import deflate
from coupleflow.cleaning.picard_ica import rotation
from coupleflow.cleaning.settings import CleaningSettings

# Eigenvalues below this share of the largest are rounding error.
_RANK_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Decomposition:
    """Components have unit variance, and come in falling order of the variance they explain."""

    unmixing: Floats
    mixing: Floats
    data_rank: int
    # Runs further starts, and gives each component's lowest correlation with its match in them.
    agreement: Callable[[], Floats] | None = None


def decompose(
    data: NDArray[np.floating],
    components: int,
    settings: CleaningSettings,
    rng: np.random.Generator,
) -> Decomposition:
    """Decompose (channel, sample) data into `components` at most, and no more than their rank."""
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
        if settings.ica == "picard":
            to_sources = rotation(white, directions, settings.ica_iterations)
        else:
            to_sources = deflate(white, settings.ica_iterations, settings.ica_restarts, rng)
        mixing = directions * spread @ to_sources.T
    order = np.argsort(-np.linalg.norm(mixing, axis=0))

    def agreement() -> Floats:
        starts = range(1, settings.ica_starts)
        others = (rotation(white, directions, settings.ica_iterations, own) for own in starts)
        return np.min([np.abs(to_sources[order] @ own.T).max(axis=1) for own in others], axis=0)

    unmixing = (to_sources @ (directions / spread).T)[order]
    has_starts = settings.ica == "picard" and settings.ica_starts > 1
    return Decomposition(unmixing, mixing[:, order], rank, agreement if has_starts else None)


def _infomax(white: Singles, iterations: int, rng: np.random.Generator) -> Floats:
    weights = mne.preprocessing.infomax(
        white.T.astype(np.float64), max_iter=iterations, w_change=1e-7, rng=rng, verbose="error"
    )
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)
