"""Bayesian model averaging over sets of atlas regions (after Trujillo-Barreto et al. 2004).

A model says that only some regions are active, with independent Gaussian currents, beside white
sensor noise. Its evidence is that of one typical topography, at its best noise level and strength.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask

# Weaker patterns of a dense array add time, and are lost in the noise that every model assumes.
_MOST_PATTERNS = 64
_STRENGTHS = np.geomspace(1e-3, 1, 25)


@dataclass(frozen=True)
class _Models:
    # (region, pattern, pattern): the covariance that each region would cause.
    region_covariance: Floats
    covariance: Floats
    # Noise has at least this share of the sources' mean power.
    least_noise: float

    def fit(self, is_active: Mask) -> tuple[float, Floats]:
        """Return the log evidence, and what turns the active regions' lead fields into filters."""
        power, patterns = np.linalg.eigh(self.region_covariance[is_active].sum(axis=0))
        strengths = _STRENGTHS[:, None] / (self.least_noise * power.mean())
        expected = 1 + strengths * np.maximum(power, 0)
        observed = np.sum(patterns * (self.covariance @ patterns), axis=0)
        misfit = len(power) * np.log(np.mean(observed / expected, axis=1))
        evidence = -(misfit + np.log(expected).sum(axis=1)) / 2
        best = evidence.argmax()
        return float(evidence[best]), patterns * (strengths / expected)[best] @ patterns.T


def averaged_filters(
    gain: Floats,
    covariance: Floats,
    region: NDArray[np.intp],
    regularisation: float,
    steps: tuple[int, int],
    rng: np.random.Generator,
) -> Floats:
    """Return filters averaged over the sampled models.

    `gain` and the result have the shape (n_sources, n_directions, n_channels). `steps` are burn-in
    and samples.
    """
    # Without this prior, a model could explain little by its deep sources.
    weighted = gain / np.sum(gain**2, axis=(1, 2), keepdims=True)
    region = np.unique(region, return_inverse=True)[1]
    members = [region == index for index in range(region.max() + 1)]
    region_covariance = np.array(
        [
            np.tensordot(weighted[in_region], gain[in_region], ((0, 1), (0, 1)))
            for in_region in members
        ]
    )
    power, patterns = np.linalg.eigh(region_covariance.sum(axis=0))
    basis = patterns[:, power > 1e-9 * power[-1]][:, -_MOST_PATTERNS:]
    models = _Models(
        basis.T @ region_covariance @ basis, basis.T @ covariance @ basis, regularisation
    )

    visits = _sampled_models(models, *steps, rng)
    # The model of all regions counts once, so that none is exactly silent.
    visits[(True,) * len(members)] += 1
    inverse = np.zeros_like(models.region_covariance)
    for model, count in visits.items():
        inverse[np.array(model)] += count / visits.total() * models.fit(np.array(model))[1]
    filters = np.empty_like(gain)
    for in_region, matrix in zip(members, inverse, strict=True):
        filters[in_region] = weighted[in_region] @ (basis @ matrix @ basis.T)
    return filters


def _sampled_models(
    models: _Models, burn_in: int, samples: int, rng: np.random.Generator
) -> Counter[tuple[bool, ...]]:
    """Count the visits to each model by MC3.

    It proposes to switch one region, and accepts by the ratio of the evidences.
    """
    is_active = np.ones(len(models.region_covariance), bool)
    evidence = models.fit(is_active)[0]
    visits: Counter[tuple[bool, ...]] = Counter()
    for step in range(burn_in + samples):
        proposal = is_active.copy()
        proposal[rng.integers(len(proposal))] ^= True
        proposed = models.fit(proposal)[0] if proposal.any() else -np.inf
        if np.log(rng.random()) < proposed - evidence:
            is_active, evidence = proposal, proposed
        if step >= burn_in:
            visits[tuple(is_active.tolist())] += 1
    return visits
