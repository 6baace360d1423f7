"""Weigh the views by what their held-out scores are worth (Wolpert 1992; Breiman 1996)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from coupleflow.arrays import Floats, Mask

from .design import Design
from .ridge import Fit, Ridge


@dataclass(frozen=True)
class Stack:
    """The weights of the views under each labeling.

    A distance is in SDs of the training rows' held-out distances.
    """

    # (view, labeling)
    weights: Floats
    offset: Floats
    # Each view's share in the distance's spread.
    shares: Floats

    @classmethod
    def of(cls, fits: Sequence[Fit], design: Design) -> "Stack":
        scores = np.array([fit.held_out for fit in fits])
        weights = np.ones(scores.shape[:2])
        if len(fits) > 1:
            target = design.unexplained(design.is_case.astype(float))
            weights = np.transpose(
                [nnls(scores[:, at].T, labels)[0] for at, labels in enumerate(target)]
            )
            weights[:, ~weights.any(axis=0)] = 1
        summed = np.einsum("vl,vlr->lr", weights, scores)
        spread = summed.std(axis=1)
        spread[spread < 1e-12] = np.inf
        # Midway between the groups' means, which balances groups of unequal size.
        offset = np.einsum("lr,lr->l", design.weights, summed) / spread
        shares = weights * scores.std(axis=2)
        shares /= np.maximum(shares.sum(axis=0), np.finfo(float).tiny)
        return cls(weights / spread, offset, shares)

    def distance(self, scores: Sequence[Floats]) -> Floats:
        return np.einsum("vl,vlr->lr", self.weights, np.array(scores)) - self.offset[:, None]


@dataclass(frozen=True)
class Views:
    """A ridge on each kernel, fitted to the training rows, and its scores for the tested rows."""

    training: Design
    fits: dict[str, Fit]
    scores: dict[str, Floats]

    @classmethod
    def of(cls, ridges: Mapping[str, Ridge], design: Design, tested: Mask) -> "Views":
        training, new = design[next(iter(ridges.values())).training], design[tested]
        target = training.is_case.astype(float)
        fits = {name: ridge.fit(training, target) for name, ridge in ridges.items()}
        scores = {
            name: ridges[name].scores(fit, training, tested, new) for name, fit in fits.items()
        }
        return cls(training, fits, scores)

    def stack(self, views: Sequence[str]) -> Stack:
        return Stack.of([self.fits[view] for view in views], self.training)

    def scores_of(self, views: Sequence[str]) -> list[Floats]:
        return [self.scores[view] for view in views]

    def distance(self, views: Sequence[str]) -> Floats:
        """Classify the tested rows by the stack of these views, as (n_labelings, n_tested)."""
        return self.stack(views).distance(self.scores_of(views))
