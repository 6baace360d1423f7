"""Coupling between all sources of one recording, at each frequency."""

import numpy as np

from coupleflow.cleaning.records import Cleaning, Reader
from coupleflow.coupling.measures import CouplingAccumulator
from coupleflow.coupling.records import Coupling
from coupleflow.coupling.settings import CouplingSettings
from coupleflow.coupling.wavelets import transform
from coupleflow.sources.records import Filters


def source_coupling(
    read: Reader, cleaning: Cleaning, filters: Filters, settings: CouplingSettings
) -> Coupling:
    sources = len(filters.position_mm)
    debiased = settings.phase_measure == "wpli2_debiased"
    accumulators = [CouplingAccumulator(sources, debiased) for _ in filters.frequency_hz]
    weights = (filters.weights * cleaning.channel_scale).astype(np.float32)
    weights = np.pad(weights, ((0, 0), (0, accumulators[0].width - sources), (0, 0)))
    for index, coefficients in transform(read, cleaning, settings):
        parts = coefficients.reshape(-1, len(cleaning.channel)) @ weights[index].T
        accumulators[index].add_parts(parts.reshape(len(coefficients), 2, -1))
    matrices = np.array([each.matrices() for each in accumulators], np.float32)
    return Coupling(
        amplitude=matrices[:, 0],
        phase=matrices[:, 1],
        power=np.array([each.power() for each in accumulators]),
        windows=np.array([each.windows for each in accumulators]),
        frequency_hz=filters.frequency_hz,
        position_mm=filters.position_mm,
    )
