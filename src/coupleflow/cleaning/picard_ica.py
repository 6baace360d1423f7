"""Picard-O (Ablin et al. 2018), from starts that depend on no seed."""

import math
import warnings

import numpy as np

from coupleflow.arrays import Floats, Singles
from coupleflow.stats.seeds import generator

# Of the gradient. Sampling alone moves it by 1 / √samples, which is several times as much.
_TOLERANCE = 1e-3
# Samples per entry of the unmixing matrix. With fewer, ICA fits noise (Onton and Makeig 2006).
_PER_WEIGHT = 10
# More samples than that and than these cost time, and hardly move an artifact's component.
_ENOUGH_SAMPLES = 5000


class _LogCosh:
    """Picard's default density, in single precision, which is several times as fast."""

    def log_lik(self, source: Floats) -> Floats:
        size = np.abs(source, dtype=np.float32)
        size += np.log1p(np.exp(-2 * size))
        return size.astype(np.float64)

    def score_and_der(self, sources: Floats) -> tuple[Singles, Singles]:
        score = np.tanh(sources, dtype=np.float32)
        return score, 1 - score * score


def most_components(samples: int) -> int:
    return math.isqrt(samples // _PER_WEIGHT)


def enough_samples(components: int) -> int:
    return max(_ENOUGH_SAMPLES, _PER_WEIGHT * components**2)


def rotation(white: Singles, directions: Floats, iterations: int, start: int = 0) -> Floats:
    """Return the rotation from white data to their sources.

    `directions` (n_channels, n_rows) are the patterns of the white data's rows.
    """
    if len(white) < 2:
        return np.eye(len(white))
    from picard import picard  # it imports scikit-learn, which is slow

    # Drawn among the channels, so the signs that LAPACK gives the directions do not matter.
    drawn = generator(0, "picard", start).standard_normal(directions.T.shape) @ directions
    left, _, right = np.linalg.svd(drawn)
    # What has not converged by the last iteration is not found again by another start.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Picard did not converge")
        return picard(
            white,
            _LogCosh(),
            ortho=True,
            extended=False,
            whiten=False,
            centering=False,
            check_fun=False,
            max_iter=iterations,
            tol=_TOLERANCE,
            w_init=left @ right,
        )[1]
