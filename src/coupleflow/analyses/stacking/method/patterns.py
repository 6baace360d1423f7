"""Where and at which frequencies the features go with the score (Haufe et al. 2014).

A weight is no effect: it may only cancel noise. A pattern is a feature's covariance with the score.
"""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from coupleflow.arrays import Floats
from coupleflow.coupling.edges import source_means
from coupleflow.coupling.records import CohortCoupling, CrossSpectra, known_hz
from coupleflow.sources.modes import spatial_modes
from coupleflow.tables import Table

from .records import POWER, TANGENT_VIEWS, Patterns


def patterns_of(
    covariances: Mapping[str, list[Floats]],
    shares: Mapping[str, list[float]],
    cohort: CohortCoupling,
    whiteners: Floats,
    example: CrossSpectra | None,
) -> Patterns:
    """Map the features' covariances with the score onto the sources.

    Both mappings hold a list over the frequencies for each measure.
    """
    sources = []
    for measure, by_frequency in covariances.items():
        if measure in TANGENT_VIEWS and example:
            sources.append(_of_modes(by_frequency, whiteners, example, cohort.position_mm))
        elif measure == POWER:
            sources.append(10 * np.array(by_frequency))
        else:
            sources.append(np.array([*map(source_means, by_frequency)]))
    return Patterns(
        edges=np.array([covariances[name] for name in cohort.measures], np.float32),
        sources=np.array(sources),
        share=np.array([*shares.values()]),
        measure=np.array(cohort.measures),
        map=np.array([*covariances]),
        frequency_hz=cohort.frequency_hz,
        position_mm=cohort.position_mm,
    )


def _of_modes(
    patterns: list[Floats], whiteners: Floats, example: CrossSpectra, points: Floats
) -> Floats:
    """Map the patterns of a tangent view, as (n_frequencies, n_sources).

    Each value is the size of the change in a source's cross-spectrum with all modes, over its
    amplitude.
    """
    nearest = KDTree(example.position_mm).query(points)[1]
    modes = spatial_modes(example.position_mm, example.datatype)[:, nearest].transpose(1, 2, 0)
    maps = []
    for pattern, whitener in zip(patterns, whiteners, strict=True):
        loadings, summed = modes @ np.linalg.inv(whitener), pattern.reshape(whitener.shape)
        change = loadings @ (summed + summed.T + 1j * (summed - summed.T)) / 2
        maps.append(np.linalg.norm(change, axis=(1, 2)) / np.linalg.norm(loadings, axis=(1, 2)))
    return np.array(maps)


def share_table(patterns: Patterns) -> Table:
    maps, frequencies = np.indices(patterns.share.shape).reshape(2, -1)
    is_signed = ~np.isin(patterns.map, TANGENT_VIEWS)[:, None]
    return {
        "measure": patterns.map[maps],
        "frequency_hz": known_hz(patterns.frequency_hz)[frequencies],
        "share": patterns.share.ravel(),
        "mean": np.where(is_signed, patterns.sources.mean(axis=2), np.nan).ravel(),
    }
