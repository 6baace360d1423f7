"""What the multistage jobs ask of their inputs, besides reading them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.cleaning.files import CLEANING
from coupleflow.coupling.edges import imported_nodes, with_names
from coupleflow.coupling.records import CohortCoupling
from coupleflow.storage.hdf5 import FilePath
from coupleflow.tables import Table
from coupleflow.workflow.saved import Classified

from .files import MODEL
from .method.model import apply_model


def lowest_rank(paths: Sequence[FilePath], study: CohortCoupling) -> NDArray[np.int64]:
    """Return the lowest rank that cleaning left in any recording, of shape (n_frequencies,).

    Imported matrices were not cleaned, so their size stands for it.
    """
    ranks = [
        [cleaning.at_frequency(hz)[1] for hz in study.frequency_hz]
        for cleaning in map(CLEANING.load, paths)
    ]
    return np.min(ranks or [[len(study.position_mm)]], axis=0)


def with_node_names(tables: Mapping[str, Table], settings: Mapping[str, Any]) -> dict[str, Table]:
    nodes = imported_nodes(settings)
    return {name: with_names(table, nodes) for name, table in tables.items()}


def classify_with(
    path: str, cohort: CohortCoupling, spectra: NDArray[np.complex64], covariates: Floats
) -> Classified:
    model = MODEL.load(path)
    about = {"n_features": len(model.weights), "classifier": model.classifier}
    return Classified(
        apply_model(model, cohort, covariates), about | {"is_selected": model.is_selected}
    )
