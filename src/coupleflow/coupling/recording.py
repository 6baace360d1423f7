"""Coupling between all sources of one recording, at each frequency."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.cleaning.records import Cleaning, Reader
from coupleflow.coupling.measures import CouplingAccumulator, Sums
from coupleflow.coupling.records import Coupling, CrossSpectra, Halves
from coupleflow.coupling.settings import CouplingSettings
from coupleflow.coupling.wavelets import transform, wavelets_and_windows
from coupleflow.sources.modes import MODES, mode_filters
from coupleflow.sources.records import Filters, LeadField
from coupleflow.stats.seeds import generator

# Neighbouring edges are much alike, so more would not change a reliability.
_EDGES_OF_HALVES = 2000


def source_coupling(
    read: Reader, cleaning: Cleaning, filters: Filters, settings: CouplingSettings
) -> tuple[Coupling, Halves]:
    sources = len(filters.position_mm)
    debiased = settings.phase_measure == "wpli2_debiased"
    accumulators = [CouplingAccumulator(sources, debiased) for _ in filters.frequency_hz]
    weights = (filters.weights * cleaning.channel_scale).astype(np.float32)
    weights = np.pad(weights, ((0, 0), (0, accumulators[0].width - sources), (0, 0)))
    wavelets, stretches = wavelets_and_windows(cleaning, settings)
    windows = np.array([sum(map(len, frequency_stretches)) for frequency_stretches in stretches])
    pairs, first_halves = _sampled_edges(sources), {}
    for index, coefficients in transform(read, cleaning, settings):
        parts = coefficients.reshape(-1, len(cleaning.channel)) @ weights[index].T
        parts, accumulator = parts.reshape(len(coefficients), 2, -1), accumulators[index]
        if 0 < (missing := windows[index] // 2 - accumulator.windows) <= len(parts):
            accumulator.add_parts(parts[:missing])
            first_halves[index], parts = accumulator.sums_of(*pairs), parts[missing:]
        accumulator.add_parts(parts)

    matrices = np.array([accumulator.matrices() for accumulator in accumulators], np.float32)
    coupling = Coupling(
        amplitude=matrices[:, 0],
        phase=matrices[:, 1],
        power=np.array([accumulator.power() for accumulator in accumulators]),
        windows=windows,
        frequency_hz=filters.frequency_hz,
        position_mm=filters.position_mm,
    )
    first = [first_halves[index] for index in range(len(windows))]
    second = [
        accumulator.sums_of(*pairs).since(first_half)
        for accumulator, first_half in zip(accumulators, first, strict=True)
    ]
    seconds = windows * [wavelet.step / wavelet.sampling_hz for wavelet in wavelets]
    return coupling, _halves((first, second), filters.frequency_hz, seconds)


def mode_spectra(
    read: Reader, cleaning: Cleaning, lead_field: LeadField, settings: CouplingSettings
) -> CrossSpectra:
    frequency_hz = np.array(settings.frequencies)
    filters = mode_filters(lead_field, cleaning, frequency_hz) * cleaning.channel_scale
    sums, windows = np.zeros((len(filters), MODES, MODES), complex), np.zeros(len(filters), int)
    for index, coefficients in transform(read, cleaning, settings):
        parts = coefficients.reshape(-1, len(cleaning.channel)) @ filters[index].T
        z = parts[0::2] + 1j * parts[1::2]
        sums[index] += z.T @ z.conj()
        windows[index] += len(z)
    values = (sums / windows[:, None, None]).astype(np.complex64)
    return CrossSpectra(values, windows, frequency_hz, lead_field.position_mm, lead_field.datatype)


def _sampled_edges(sources: int) -> NDArray[np.intp]:
    """Return a sample of the edges, of shape (2, n_edges), which is the same in every study."""
    pairs = np.array(np.triu_indices(sources, 1))
    chosen = generator(0, "edges of halves").permutation(pairs.shape[1])[:_EDGES_OF_HALVES]
    return pairs[:, np.sort(chosen)]


def _halves(sums: Sequence[Sequence[Sums]], frequency_hz: Floats, seconds: Floats) -> Halves:
    edges = np.array(
        [[frequency_sums.edges() for frequency_sums in half] for half in sums], np.float32
    )
    return Halves(
        amplitude=edges[:, :, 0],
        phase=edges[:, :, 1],
        power=np.array([[frequency_sums.power() for frequency_sums in half] for half in sums]),
        edge_sources=np.column_stack(sums[0][0].pairs),
        frequency_hz=frequency_hz,
        seconds=seconds,
    )
