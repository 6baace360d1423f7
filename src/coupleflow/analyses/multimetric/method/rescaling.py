"""The seven scales by which a site's recordings can be divided."""

from collections.abc import Sequence

import numpy as np

from coupleflow.arrays import Floats, Singles
from coupleflow.cleaning.robust import robust_sd

_HUBER_SDS, _HUBER_ITERATIONS = 1.345, 50


def site_scale(method: str, excerpts: Sequence[Singles]) -> Floats:
    """Return a site's scale, from each control's samples (n_channels, n_samples).

    Their mean is 0 after the high-pass.
    """
    pooled = np.hstack(excerpts).astype(np.float64)
    if method == "zscore":
        return pooled.std(axis=1)
    if method == "robust_channel":
        return robust_sd(pooled, most=pooled.size)
    if method == "robust_all":
        return robust_sd(pooled.ravel(), most=pooled.size)
    if method == "huber_channels":
        return huber_mean(robust_sd(pooled, most=pooled.size))
    of_subject = {
        "subject_mean": np.mean,
        "subject_huber": huber_mean,
        "subject_l2": np.linalg.norm,
    }
    return np.mean([of_subject[method](robust_sd(excerpt)) for excerpt in excerpts], axis=0)  # type: ignore[operator]


def huber_mean(values: Floats) -> Floats:
    centre, reach = np.median(values), _HUBER_SDS * robust_sd(values)
    for _ in range(_HUBER_ITERATIONS):
        centre += np.clip(values - centre, -reach, reach).mean()
    return np.asarray(centre)
