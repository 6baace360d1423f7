"""Detectors of artifact components that can take the place of the rules."""

import numpy as np
from scipy import signal, stats

from coupleflow.arrays import Floats, Singles
from coupleflow.cleaning.components import EYES, Traits
from coupleflow.cleaning.filters import band_passed
from coupleflow.cleaning.records import Sensors
from coupleflow.cleaning.robust import robust_sd

# The kind of artifact, or None, and the evidence.
Verdict = tuple[str | None, str]

_EYE_OFFSET = np.array([0.033, 0.0, 0.0])
_LIKE_AN_EYE = 0.9
_BLINK_SDS, _BLINK_SECONDS, _BLINKS_PER_MINUTE, _BLINK_FRONTAL_RATIO = 4.0, (0.05, 0.5), 2, 3
_SEGMENT_SECONDS, _OUTLIER_SDS, _OUTLIER_SHARE, _ENTROPY_BINS = 1.0, 2.0, 0.2, 24


def by_eye_maps(mixing: Floats, sensors: Sensors) -> list[Verdict]:
    """Compare each map with the potential of a dipole in both eyes, turned any way."""
    offsets = [sensors.positions - (EYES + side * _EYE_OFFSET) for side in (-1, 1)]
    fields = sum(offset / np.linalg.norm(offset, axis=1, keepdims=True) ** 3 for offset in offsets)
    basis = np.linalg.qr(fields - np.mean(fields, axis=0))[0]
    maps = mixing - mixing.mean(axis=0)
    likeness = np.linalg.norm(basis.T @ maps, axis=0) / np.linalg.norm(maps, axis=0)
    return [("eye" if r > _LIKE_AN_EYE else None, f"eye_map_correlation {r:.2f}") for r in likeness]


def by_blinks(sources: Singles, traits: list[Traits], sampling_hz: float) -> list[Verdict]:
    """Look for frontal components with large peaks of one sign, each as long as a blink."""
    verdicts: list[Verdict] = []
    widths = np.multiply(_BLINK_SECONDS, sampling_hz)
    smooth = band_passed(sources, sampling_hz, (0.5, min(20, 0.4 * sampling_hz)))
    for source, measured in zip(smooth, traits, strict=True):
        height = _BLINK_SDS * robust_sd(source)
        fewer, more = sorted(
            len(signal.find_peaks(side, height, prominence=height, width=widths)[0])
            for side in (source, -source)
        )
        rate = 60 * more * sampling_hz / len(source)
        is_blinking = rate >= _BLINKS_PER_MINUTE and more > 2 * fewer
        is_eye = is_blinking and measured.frontal_ratio > _BLINK_FRONTAL_RATIO
        verdicts.append(("eye" if is_eye else None, f"peaks_per_minute {rate:.1f}; {measured}"))
    return verdicts


def by_moments(sources: Singles, sampling_hz: float) -> list[Verdict]:
    """Find components with many segments of outlying kurtosis, entropy or skewness.

    Each marker is z-scored over all segments of all components (Escudero et al. 2011).
    """
    length = round(_SEGMENT_SECONDS * sampling_hz)
    cut = (row[: len(row) // length * length].reshape(-1, length) for row in sources)
    markers = np.array(
        [
            [
                stats.kurtosis(segments, axis=1),
                _renyi_entropy(segments),
                stats.skew(segments, axis=1),
            ]
            for segments in cut
        ]
    )
    spread = np.maximum(markers.std(axis=(0, 2), keepdims=True), np.finfo(np.float32).tiny)
    z = (markers - markers.mean(axis=(0, 2), keepdims=True)) / spread
    shares = np.mean(np.abs(z) > _OUTLIER_SDS, axis=2)
    evidence = "outlying segments: kurtosis {:.0%}, entropy {:.0%}, skewness {:.0%}"
    return [
        ("outlying" if share.max() > _OUTLIER_SHARE else None, evidence.format(*share))
        for share in shares
    ]


def _renyi_entropy(segments: Singles) -> Floats:
    """Return each segment's entropy of order 2, from a histogram over its range."""
    span = np.maximum(np.ptp(segments, axis=1, keepdims=True), np.finfo(np.float32).tiny)
    place = (segments - segments.min(axis=1, keepdims=True)) / span
    bins = np.minimum(place * _ENTROPY_BINS, _ENTROPY_BINS - 1).astype(int)
    counts = np.array([np.bincount(row, minlength=_ENTROPY_BINS) for row in bins])
    return -np.log(np.sum((counts / segments.shape[1]) ** 2, axis=1))
