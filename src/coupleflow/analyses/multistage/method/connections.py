"""Say where a component lies, by its strongest edges."""

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.coupling.edges import strongest_edges

from .basis import place_in
from .records import Basis, Features

EDGES_PER_COMPONENT = 25


def oriented_component(
    basis: Basis, features: Features, feature: int, effect_size: float
) -> Floats:
    """Return a feature's component, of shape (n_edges,), in units of its 98th absolute percentile.

    It is positive where the cases couple more strongly, relative to the rest of their profile.
    """
    component = basis.weights[place_in(basis, features, feature)].astype(np.float64)
    return component / np.copysign(np.percentile(np.abs(component), 98), effect_size)


def strongest_connections(
    basis: Basis, features: Features, chosen: NDArray[np.intp], effect_size: Floats
) -> tuple[NDArray[np.int64], NDArray[np.int64], Floats]:
    """Return the feature, the two sources and the weight of each component's strongest edges.

    The shapes are (n_connections,), (n_connections, 2) and (n_connections,).
    """
    count = min(EDGES_PER_COMPONENT, basis.weights.shape[-1])
    pairs, weights = np.empty((len(chosen), count, 2), np.int64), np.empty((len(chosen), count))
    for row, feature in enumerate(chosen):
        component = oriented_component(basis, features, feature, effect_size[feature])
        pairs[row], weights[row] = strongest_edges(component, len(basis.position_mm), count)
    return np.repeat(chosen, count), pairs.reshape(-1, 2), weights.ravel()
