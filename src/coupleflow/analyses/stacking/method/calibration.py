"""Turn distances into probabilities (Platt 1999)."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from coupleflow.arrays import Floats
from coupleflow.stats.grouping import Grouping

_STEEPEST = 100.0


def log_odds_per_distance(grouping: Grouping, distance: Floats) -> float:
    """From held-out distances (repeat, row), for groups that are equally common.

    There is no intercept, so the boundary has a probability of one half.
    """
    towards_own = np.where(grouping.is_case, distance, -distance)
    # So few subjects cannot show certainty, even if all are classified correctly.
    target = (len(grouping) + 2) / (len(grouping) + 4)

    def gradient(slope: float) -> float:
        return float(np.sum(grouping.weights * towards_own * (target - expit(slope * towards_own))))

    if gradient(0) <= 0:
        return 0.0
    return _STEEPEST if gradient(_STEEPEST) >= 0 else float(brentq(gradient, 0, _STEEPEST))
