"""From a recording's files of matrices to one record."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from coupleflow.cohorts.matrices import in_order
from coupleflow.cohorts.matrix_text import read_matrix
from coupleflow.coupling.records import Matrices


def imported(paths: Sequence[str], layout: Mapping[str, Any]) -> Matrices:
    """Read a recording's matrices. The paths are in the order of the layout's kinds."""
    kinds, nodes = layout["matrices"]["kinds"], layout["matrices"]["nodes"]
    upper = np.triu_indices(len(nodes), 1)
    edges = [
        in_order(path, read_matrix(path), nodes, "its cohort")[upper] for path in map(Path, paths)
    ]
    position_mm = np.array(layout["position_mm"] or np.full((len(nodes), 3), np.nan), float)
    return Matrices(np.array(edges), np.array(kinds), np.array(nodes), position_mm)
