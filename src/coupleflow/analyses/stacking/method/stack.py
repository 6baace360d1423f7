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
    """For each labeling. A distance is in SDs of the training rows' held-out distances."""

    # (view, labeling)
    weights: Floats
    offset: Floats
    # Of each view in the distance's spread.
    shares: Floats

    @classmethod
    def of(cls, fits: Sequence[Fit], design: Design) -> "Stack":
        scores = np.array([own.held_out for own in fits])
        weights = np.ones(scores.shape[:2])
        if len(fits) > 1:
            target = design.unexplained(design.is_case.astype(float))
            weights = np.transpose([nnls(scores[:, at].T, own)[0] for at, own in enumerate(target)])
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
        fits = {name: own.fit(training, target) for name, own in ridges.items()}
        scores = {
            name: ridges[name].scores(own, training, tested, new) for name, own in fits.items()
        }
        return cls(training, fits, scores)

    def stack(self, names: Sequence[str]) -> Stack:
        return Stack.of([self.fits[own] for own in names], self.training)

    def scores_of(self, names: Sequence[str]) -> list[Floats]:
        return [self.scores[own] for own in names]

    def distance(self, names: Sequence[str]) -> Floats:
        """(labeling, tested row), by the stack of these."""
        return self.stack(names).distance(self.scores_of(names))
