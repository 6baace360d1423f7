"""ComBat: remove each site's offset and scale by empirical Bayes (Johnson et al. 2007).

It never sees the groups. Protecting them would leave a trace of their chance differences in the
sites' offsets, by which a held-out subject's site would then hint at its label.
"""

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Mask

_ITERATIONS, _TOLERANCE = 100, 1e-5


def combat(values: Floats, site: NDArray[np.str_], training: Mask) -> Floats:
    """Adjust all rows of `values` (n_rows, n_features) by what the training rows show.

    A site with under two training rows is adjusted by its own rows, whose labels it does not need.
    """
    residuals = values.copy()
    members = [site == name for name in np.unique(site)]
    for in_site in members:
        if np.any(in_site & training):
            residuals[in_site] -= values[in_site & training].mean(axis=0)
    centre, spread = values[training].mean(axis=0), residuals[training].std(axis=0)
    varies = spread > 1e-9 * np.abs(values[training]).max(axis=0)
    adjusted = values.copy()
    if varies.sum() < 2:
        return adjusted
    z = (values[:, varies] - centre[varies]) / spread[varies]
    for in_site in members:
        offset, variance = _site_effect(
            z[in_site & training if np.sum(in_site & training) > 1 else in_site]
        )
        z[in_site] = (z[in_site] - offset) / np.sqrt(variance)
    adjusted[:, varies] = z * spread[varies] + centre[varies]
    return adjusted


def _site_effect(z: Floats) -> tuple[Floats, Floats]:
    """Return the posterior means of a site's offset and variance in each feature.

    The features share a normal prior for the one, and an inverse-gamma prior for the other.
    """
    count, means, variances = len(z), z.mean(axis=0), z.var(axis=0, ddof=1)
    prior_mean, prior_variance = means.mean(), means.var(ddof=1)
    shape = 2 + variances.mean() ** 2 / max(variances.var(ddof=1), 1e-12)
    rate = variances.mean() * (shape - 1)
    variance = variances
    for _ in range(_ITERATIONS):
        trust = count * prior_variance / np.maximum(count * prior_variance + variance, 1e-12)
        offset = trust * means + (1 - trust) * prior_mean
        squares = (count - 1) * variances + count * (means - offset) ** 2
        previous, variance = variance, (squares / 2 + rate) / (count / 2 + shape - 1)
        if np.all(np.abs(variance - previous) <= _TOLERANCE * variance):
            break
    return offset, np.maximum(variance, 1e-12)
