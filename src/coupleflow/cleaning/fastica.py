"""FastICA by deflation with the cubic rule (Hyvärinen 1999), as Siems et al. (2022) used it.

scikit-learn's has neither the stabilised step nor restarts of a single component. Corrections that
have no topography name this one's results by their bits, so even its rounding should stay.
"""

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats, Singles

# Of 1 − cos between two iterations, as in scikit-learn.
_TOLERANCE = 1e-4
# The step is halved whenever this many iterations have not converged.
_PATIENCE = 25
_SMALLEST_STEP = 1 / 16


def deflate(white: Singles, iterations: int, restarts: int, rng: np.random.Generator) -> Floats:
    """Return the (n_components, n_rows) rotation that unmixes white data, row by row.

    It ends at the first component that no start can find. What is left stays in the data.
    """
    found = []
    remaining: NDArray[np.floating] = np.eye(len(white))
    while len(white):
        starts = (rng.standard_normal(len(white)) for _ in range(restarts + 1))
        attempts = (_one_component(white, start, iterations) for start in starts)
        direction = next((attempt for attempt in attempts if attempt is not None), None)
        if direction is None:
            break
        found.append(direction @ remaining)
        white = _without(direction.astype(np.float32), white)
        remaining = _without(direction, remaining)
    return np.reshape(found, (len(found), remaining.shape[1]))


def _without(direction: NDArray[np.floating], rows: NDArray[np.floating]) -> NDArray[np.floating]:
    """Reflect `direction` onto the first row and drop that, so later components cost less."""
    mirror = direction.copy()
    mirror[0] += np.copysign(1, mirror[0])
    return rows[1:] - np.outer(mirror[1:] * (2 / (mirror @ mirror)), mirror @ rows)


def _one_component(white: Singles, start: Floats, iterations: int) -> Floats | None:
    direction, step = start / np.linalg.norm(start), 1.0
    for iteration in range(1, iterations + 1):
        source = direction.astype(np.float32) @ white
        target = white @ (source * source * source) / len(source) - 3 * direction
        target *= np.copysign(1 / np.linalg.norm(target), target @ direction)
        if 1 - target @ direction < _TOLERANCE:
            return target
        if iteration % _PATIENCE == 0:
            step = max(step / 2, _SMALLEST_STEP)
        direction = direction + step * (target - direction)
        direction /= np.linalg.norm(direction)
    return None
