"""The cut-and-swap surrogates, and p-values beyond their number."""

import math

import numpy as np
from scipy.fft import next_fast_len

from coupleflow.arrays import Floats
from coupleflow.stats.permutations import is_at_least

from .shifts import Shifts

# A shorter shift would keep some of a true coupling.
SHORTEST_SHIFT_SECONDS = 2.0
_TAIL_SHARE = 0.05
_WORTH_OF_A_RUN = 0.75


def surrogate_shifts(seconds: float, surrogates: int) -> Shifts:
    """Return no shift at all, and then the surrogates' shifts, spread evenly."""
    usable = 1 - 2 * SHORTEST_SHIFT_SECONDS / seconds
    steps = next_fast_len(math.ceil((surrogates + 1) / usable), real=True)
    nearest = math.ceil(steps * SHORTEST_SHIFT_SECONDS / seconds)
    return Shifts(
        steps, np.append(0, np.linspace(nearest, steps - nearest, surrogates).astype(int))
    )


def tail_p(observed: Floats, null: Floats) -> Floats:
    """Return p by counting, or from an exponential tail over the top 5% of the null's last axis.

    The tail's scale is only estimated, so its prediction is a Lomax distribution. Neighbouring
    shifts are alike, so each run of them in the tail counts as one observation of that scale, or
    rather less, as a few long runs outweigh the others. The observed value would be one run more.
    """
    count = null.shape[-1]
    in_tail = round(_TAIL_SHARE * count)
    top = np.partition(null, count - in_tail - 1)[..., count - in_tail - 1 :]
    edge = top[..., 0]
    scale = np.maximum(top[..., 1:].mean(axis=-1) - edge, np.finfo(float).eps)
    is_above = null > edge[..., None]
    runs = _WORTH_OF_A_RUN * np.maximum(np.sum(is_above[..., 1:] & ~is_above[..., :-1], axis=-1), 1)
    beyond = np.maximum(observed - edge, 0) / scale
    fitted = in_tail / count * (1 + 1 / runs) * (1 + beyond / runs) ** -runs
    at_least = np.sum(is_at_least(null, observed[..., None]), axis=-1)
    return np.where(at_least >= in_tail, (1 + at_least) / (1 + count), fitted)
