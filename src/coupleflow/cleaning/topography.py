"""Write a component's topography into one cell of a table, and compare two such cells.

A cell is `map`, five characters per channel, and a checksum. Three of the five stand for the
channel's name and two for its weight, so a cell needs no list of channels beside it. It holds only
letters and digits, whose case does not count, and so survives any spreadsheet.
"""

import zlib
from collections import Counter
from collections.abc import Iterable

import numpy as np

from coupleflow.arrays import Floats

# A weight for each channel. The key is the tag of its name, and how many before it share that tag.
Topography = dict[tuple[str, int], float]

_PREFIX, _BASE = "map", 36
_NAME_DIGITS, _WEIGHT_DIGITS, _CHECKSUM_DIGITS = 3, 2, 4
_LARGEST_WEIGHT = _BASE**_WEIGHT_DIGITS // 2 - 1
# Fewer channels, or less of a map's variance, say nothing about which component it is.
_FEWEST_SHARED_CHANNELS, _LEAST_SHARED_VARIANCE = 4, 0.25


def encode_topographies(channels: Iterable[str], mixing: Floats) -> list[str]:
    """Return a cell for each column of `mixing`, of shape (n_channels, n_components).

    All types of sensor must be on one scale.
    """
    by_name = sorted((name, row) for row, name in enumerate(channels))
    tags = [_digest(name, _NAME_DIGITS) for name, _ in by_name]
    cells = []
    for weights in mixing[[row for _, row in by_name]].T:
        levels = np.round(_LARGEST_WEIGHT * (1 + weights / np.abs(weights).max())).astype(int)
        digits = (_digits(level, _WEIGHT_DIGITS) for level in levels.tolist())
        body = _PREFIX + "".join(map(str.__add__, tags, digits))
        cells.append(body + _digest(body, _CHECKSUM_DIGITS))
    return cells


def is_intact(cell: str) -> bool:
    body, checksum = cell[:-_CHECKSUM_DIGITS], cell[-_CHECKSUM_DIGITS:]
    return body.startswith(_PREFIX) and checksum == _digest(body, _CHECKSUM_DIGITS)


def decode_topography(cell: str) -> Topography:
    """Return the weights in an intact cell, of which the largest is 1 or −1."""
    topography, seen = {}, Counter[str]()
    width = _NAME_DIGITS + _WEIGHT_DIGITS
    for start in range(len(_PREFIX), len(cell) - _CHECKSUM_DIGITS, width):
        channel = cell[start : start + width]
        tag, level = channel[:_NAME_DIGITS], int(channel[_NAME_DIGITS:], _BASE)
        topography[tag, seen[tag]] = level / _LARGEST_WEIGHT - 1
        seen[tag] += 1
    return topography


def similarity(first: Topography, second: Topography) -> float:
    """Return the absolute correlation over the channels that both have.

    Neither sign, scale nor the EEG reference changes it. It is 0 if either map lies mostly on
    channels that the other lacks.
    """
    shared = [channel for channel in first if channel in second]
    if len(shared) < _FEWEST_SHARED_CHANNELS:
        return 0.0
    weights = np.array([[topography[key] for key in shared] for topography in (first, second)])
    for part, whole in zip(weights, (first, second), strict=True):
        if len(part) * part.var() <= _LEAST_SHARED_VARIANCE * len(whole) * np.var(
            [*whole.values()]
        ):
            return 0.0
    return float(abs(np.corrcoef(weights)[0, 1]))


def _digest(text: str, length: int) -> str:
    return _digits(zlib.crc32(text.encode()) % _BASE**length, length)


def _digits(number: int, length: int) -> str:
    return np.base_repr(number, _BASE).lower().zfill(length)
