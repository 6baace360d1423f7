"""Values on the scalp, seen from above with the nose up."""

from typing import TYPE_CHECKING

import numpy as np

from coupleflow.arrays import Floats
from coupleflow.cleaning.records import HEAD_CENTRE

if TYPE_CHECKING:  # the pictures of each recording do without Matplotlib
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

_REACH, _PIXELS = 1.05, 90


def flat(positions: Floats) -> Floats:
    """Project positions of shape (n_channels, 3) into the unit circle."""
    x, y, z = (positions - HEAD_CENTRE).T
    from_top, around = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    return from_top[:, None] / from_top.max() * np.column_stack([np.cos(around), np.sin(around)])


def disc_weights(positions: Floats, pixels: int) -> Floats:
    """Return how each pixel blends its nearest channels, or NaN outside the disc.

    The shape is (pixels, pixels, n_channels).
    """
    x, y = np.meshgrid(np.linspace(-_REACH, _REACH, pixels), np.linspace(_REACH, -_REACH, pixels))
    across, up = flat(positions).T
    squares = (x[..., None] - across) ** 2 + (y[..., None] - up) ** 2
    nearness = np.exp(-squares * len(positions) / 2) + 1e-300
    nearness[np.hypot(x, y) > _REACH] = np.nan
    return nearness / nearness.sum(axis=-1, keepdims=True)


def draw_scalp(axes: "Axes", positions: Floats, values: Floats, colours: "ScalarMappable") -> None:
    picture = colours.to_rgba(np.ma.masked_invalid(disc_weights(positions, _PIXELS) @ values))
    axes.imshow(picture, extent=(-_REACH, _REACH, -_REACH, _REACH))
    around = np.linspace(0, 2 * np.pi, 100)
    axes.plot(_REACH * np.cos(around), _REACH * np.sin(around), color="black", linewidth=0.8)
    axes.plot([-0.15, 0, 0.15], [1.04, 1.2, 1.04], color="black", linewidth=0.8)
    axes.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.22))
    axes.set_axis_off()
