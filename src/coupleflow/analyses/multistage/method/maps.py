"""Average components into cortical maps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.coupling.edges import (
    EDGES_PER_MAP,
    edge_columns,
    source_columns,
    source_means,
    strongest_edges,
)
from coupleflow.coupling.records import BANDS_HZ, band_of, is_imported
from coupleflow.tables import Table, labelled, stacked

from .connections import oriented_component
from .records import Basis, Features

_IMPORTED_RANGES = (("all", "absolute"), ("signed", "signed"))


@dataclass(frozen=True)
class CorticalMap:
    measure: str
    # A band for a signed map; low or high for an absolute one. Imported matrices have neither.
    range: str
    kind: str
    components: int
    edges: Floats

    @property
    def sources(self) -> Floats:
        return source_means(self.edges)


def cortical_maps(
    basis: Basis,
    features: Features,
    chosen: NDArray[np.intp],
    effect_size: Floats,
    muscle_hz: float,
) -> list[CorticalMap]:
    """Return a map for each measure and frequency range that has a chosen component."""
    chosen = features.with_edges(chosen)
    hz = features.feature_hz[chosen]
    ranges = {("low", "absolute"): hz < muscle_hz, ("high", "absolute"): hz >= muscle_hz}
    ranges |= {(band, "signed"): band_of(hz) == band for band in BANDS_HZ}
    if is_imported(basis.frequency_hz):
        ranges = {(name, kind): np.ones(len(hz), bool) for name, kind in _IMPORTED_RANGES}
    maps = []
    for measure in basis.measure.tolist():
        for (name, kind), in_range in ranges.items():
            members = chosen[in_range & (features.feature_measure[chosen] == measure)]
            total = np.zeros(basis.weights.shape[-1])
            for feature in members:
                component = oriented_component(basis, features, feature, effect_size[feature])
                total += component if kind == "signed" else np.abs(component)
            if len(members):
                maps.append(CorticalMap(measure, name, kind, len(members), total / len(members)))
    return maps


def map_tables(maps: Sequence[CorticalMap], position_mm: Floats) -> dict[str, Table]:
    def by_source(cortical_map: CorticalMap) -> Table:
        places = source_columns(position_mm, np.arange(len(position_mm)))
        return _labelled_values(cortical_map, cortical_map.sources) | places

    def by_edge(cortical_map: CorticalMap) -> Table:
        pairs, weights = strongest_edges(cortical_map.edges, len(position_mm), EDGES_PER_MAP)
        return _labelled_values(cortical_map, weights) | edge_columns(position_mm, pairs)

    blank = CorticalMap("", "", "", 0, np.zeros(len(position_mm) * (len(position_mm) - 1) // 2))
    return {
        "maps": stacked(map(by_source, maps), [*by_source(blank)]),
        "map_connections": stacked(map(by_edge, maps), [*by_edge(blank)]),
    }


def _labelled_values(cortical_map: CorticalMap, values: Floats) -> Table:
    names = {name: value for name, value in vars(cortical_map).items() if name != "edges"}
    return labelled(names, {"value": values})
