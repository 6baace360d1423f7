"""Signal-space projection, which must reach the data and the lead field alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from mne.io.constants import FIFF

from coupleflow.arrays import Floats

# MNE knows that projector by its name.
AVERAGE_REFERENCE = "Average EEG reference"
# Of a unit vector. What is left under it lies in the span of the others, as MNE takes it.
_DEPENDENT = 1e-2


def projection_vectors(projectors: Sequence[Any], channels: Sequence[str]) -> Floats:
    """Return the vectors of a header's projectors, of shape (n_vectors, n_channels).

    The average reference is left out, as it has a step of its own.
    """
    rows = []
    for projector in projectors:
        if (
            projector["kind"] != FIFF.FIFFV_PROJ_ITEM_EEG_AVREF
            and projector["desc"] != AVERAGE_REFERENCE
        ):
            for vector in projector["data"]["data"]:
                weight_of = dict(zip(projector["data"]["col_names"], vector, strict=True))
                rows.append([weight_of.get(name, 0) for name in channels])
    vectors = np.reshape(rows, (-1, len(channels))).astype(np.float64)
    return vectors[vectors.any(axis=1)]


def projected(operator: Floats, vectors: Floats) -> Floats:
    """Return an orthogonal projection that also removes these vectors.

    That is exact for data that were projected before on more channels, or not at all.
    """
    vectors = vectors[vectors.any(axis=1)]
    unit = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    _, size, patterns = np.linalg.svd(unit @ operator, full_matrices=False)
    patterns = patterns[size > _DEPENDENT * size.max(initial=1)]
    return operator - patterns.T @ patterns
