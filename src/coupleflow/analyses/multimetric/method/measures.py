"""All measures of one recording."""

import numpy as np

from coupleflow.arrays import Floats, Singles
from coupleflow.sources import atlas

from ..settings import BANDS_HZ, measure_names
from .information import correlation, information_matrices, same_pattern_share
from .records import Measures, Signals
from .spectral import band_measures

_EXCERPT_SAMPLES = 2000


def matrices_of(
    signals: Signals, shrinkage: float, scale: Floats | float = 1.0
) -> tuple[Singles, Floats]:
    """Return the measures (n_measures, n_regions, n_regions) and the power (n_bands, n_regions).

    The channels are divided by `scale` first.
    """
    weights = signals.weights / scale
    # A unit of its own keeps each region's squares within float32.
    unit = np.abs(weights @ _excerpt(signals)).max(axis=1)
    x = (weights / unit[:, None]).astype(np.float32) @ signals.data
    bands = [BANDS_HZ[name] for name in signals.band]
    spectral, power = band_measures(x, signals.stretch, signals.sampling_hz, bands)
    mi, cmi, o_info = information_matrices(x, shrinkage)
    in_time = [correlation(x), mi, cmi, o_info, mi * same_pattern_share(x)]
    matrices = np.concatenate([spectral.reshape(-1, len(x), len(x)), in_time], dtype=np.float32)
    upper = np.triu(matrices, 1)
    return upper + upper.mT, power * unit**2


def _excerpt(signals: Signals) -> Singles:
    return signals.data[:, np.linspace(0, signals.data.shape[1] - 1, _EXCERPT_SAMPLES).astype(int)]


def measures_of(signals: Signals, shrinkage: float) -> Measures:
    values, power = matrices_of(signals, shrinkage)
    return Measures(
        values=values,
        measure=np.array(measure_names(signals.band)),
        power=power,
        band=signals.band,
        region=atlas.region_names(),
        position_mm=atlas.region_centres_mm(),
        excerpt=_excerpt(signals),
        seconds=signals.data.shape[1] / signals.sampling_hz,
    )
