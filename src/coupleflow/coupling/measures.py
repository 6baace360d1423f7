"""Amplitude and phase coupling between all pairs of complex signals."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import squareform

from coupleflow.arrays import Floats, Singles
from coupleflow.compiled.vectors import FLOATS, aligned_empty, padded
from coupleflow.coupling import kernel

# Float32 sums run over this many windows before they are added to float64 totals. With a power
# of two, the rows of a block would compete for the same places in the cache.
BLOCK_WINDOWS = 504
# Two signals whose mean |sin(phase difference)| is below this are copies of each other. What
# orthogonalising leaves of them is rounding error, which follows their power and is no coupling.
_COPY_SINE = 1e-6
# Log power that varies less than this is constant but for the kernel's rounding.
_SMALLEST_VARIANCE = 1e-6 / kernel.LOG_UNIT**2


@dataclass(frozen=True)
class Sums:
    """The kernel's sums over some windows, as (quantity, source) and (quantity, pair)."""

    pairs: tuple[NDArray[np.intp], NDArray[np.intp]]
    scale: Floats
    windows: int
    source_sums: Floats
    pair_sums: Floats
    # Only for the debiased square.
    m_square: Floats | None

    def since(self, earlier: "Sums") -> "Sums":
        """Return the sums of the windows that one accumulator took in since `earlier`."""
        names = ("windows", "source_sums", "pair_sums", *["m_square"] * (self.m_square is not None))
        return replace(
            self, **{name: getattr(self, name) - getattr(earlier, name) for name in names}
        )

    def power(self) -> Floats:
        return self.source_sums[kernel.SUM_POWER] / self.windows * self.scale**2

    def edges(self) -> tuple[Floats, Floats]:
        """Return the amplitude and phase coupling of each pair."""
        (y, x), means = self.pairs, self.pair_sums / self.windows
        with_x = self._correlation(means, means[kernel.SUM_L_X], x)
        amplitude = (with_x + self._correlation(means, means[kernel.SUM_L_Y], y)) / 2
        size = np.sqrt(self.source_sums[kernel.SUM_POWER] / self.windows)
        distinct = means[kernel.SUM_ABS_M] > _COPY_SINE * size[x] * size[y]
        lead, lag_size = np.abs(means[kernel.SUM_M]), means[kernel.SUM_ABS_M]
        if self.m_square is not None:
            self_products = self.m_square / self.windows**2
            lead, lag_size = lead**2 - self_products, lag_size**2 - self_products
        phase = lead / np.where(distinct & (lag_size > 0), lag_size, np.inf)
        return np.where(distinct, amplitude, 0), phase

    def _correlation(self, means: Floats, mean_product: Floats, seed: NDArray[np.intp]) -> Floats:
        """Correlate log|seed| with log|m| − log|seed|, the other signal orthogonalised to it."""
        source_means = self.source_sums / self.windows
        seed_mean = source_means[kernel.SUM_LOG][seed]
        seed_variance = source_means[kernel.SUM_LOG_LOG][seed] - seed_mean**2
        m_variance = means[kernel.SUM_L_L] - means[kernel.SUM_L] ** 2
        covariance = mean_product - means[kernel.SUM_L] * seed_mean
        other_variance = m_variance - 2 * covariance + seed_variance
        varies = np.minimum(seed_variance, other_variance) > _SMALLEST_VARIANCE
        spread = np.sqrt(np.where(varies, seed_variance * other_variance, np.inf))
        return np.clip((covariance - seed_variance) / spread, -1, 1)


class CouplingAccumulator:
    """Running sums of coupling, in memory that does not grow with the number of windows."""

    def __init__(self, sources: int, debiased: bool = False) -> None:
        self.windows = 0
        self._m_square_sum = np.zeros((sources, sources)) if debiased else None
        self._sources, self._rows = sources, kernel.first_rows(sources)
        self.width = padded(sources, FLOATS)
        self._source_sums = np.zeros((self.width // FLOATS, kernel.SOURCE_SUMS * FLOATS))
        self._pair_sums = np.zeros((self._rows[-1], kernel.PAIR_SUMS * FLOATS))
        self._scale = np.ones(sources)

    def add(self, z: NDArray[np.complexfloating[Any, Any]]) -> None:
        """Add any number of windows, of shape (n_sources, n_windows)."""
        if z.shape[1] and not self.windows:
            self._scale = _typical_magnitude(z)
        gain = 1 / self._scale[:, None]
        parts = np.zeros((min(z.shape[1], BLOCK_WINDOWS), 2, self.width), np.float32)
        for start in range(0, z.shape[1], BLOCK_WINDOWS):
            block = z[:, start : start + BLOCK_WINDOWS]
            piece = np.multiply(block, gain, out=np.empty(block.shape, np.complex64)).T
            parts[: len(piece), 0, : len(z)], parts[: len(piece), 1, : len(z)] = (
                piece.real,
                piece.imag,
            )
            self._add_block(parts[: len(piece)], np.ones(self.width, np.float32))

    def add_parts(self, parts: Singles) -> None:
        """Add real and imaginary parts, of shape (n_windows, 2, `width`), padded with zeros."""
        if len(parts) and not self.windows:
            unpadded = parts[:, :, : self._sources]
            self._scale = _typical_magnitude((unpadded[:, 0] + 1j * unpadded[:, 1]).T)
        gain = np.ones(self.width, np.float32)
        gain[: self._sources] /= self._scale
        for start in range(0, len(parts), BLOCK_WINDOWS):
            self._add_block(parts[start : start + BLOCK_WINDOWS], gain)

    def _add_block(self, parts: Singles, gain: Singles) -> None:
        """Add a block. The gain gives unit size, which keeps products of tesla within float32."""
        self.windows += len(parts)
        block = aligned_empty((self.width // FLOATS, len(parts), kernel.ROW), np.float32)
        scratch = aligned_empty((kernel.PAIR_SUMS * FLOATS,), np.float32)
        kernel.add_windows(
            parts, gain, self._rows, block, scratch, self._source_sums, self._pair_sums
        )
        if self._m_square_sum is not None:
            real, imaginary = (
                (parts * gain)[:, :, : self._sources].astype(np.float64).swapaxes(0, 1)
            )
            squares, product = (imaginary**2).T @ real**2, real * imaginary
            self._m_square_sum += squares + squares.T - 2 * product.T @ product

    def sums_of(self, y: NDArray[np.intp], x: NDArray[np.intp]) -> Sums:
        """Return the sums of the windows so far, for pairs of sources with x above y."""
        group, lane = np.divmod(y, FLOATS)
        first = (self._rows[group] + x - group * FLOATS) * self._pair_sums.shape[1] + lane
        by_quantity = self._source_sums.reshape(-1, kernel.SOURCE_SUMS, FLOATS).swapaxes(0, 1)
        return Sums(
            (y, x),
            self._scale,
            self.windows,
            np.array(by_quantity).reshape(kernel.SOURCE_SUMS, -1)[:, : self._sources],
            self._pair_sums.take(first + FLOATS * np.arange(kernel.PAIR_SUMS)[:, None]),
            None if self._m_square_sum is None else self._m_square_sum[x, y],
        )

    def power(self) -> Floats:
        """Return the mean |z|² of each source."""
        return self.sums_of(*np.empty((2, 0), np.intp)).power()

    def matrices(self) -> tuple[Floats, Floats]:
        """Return orthogonalised power correlation and wPLI, with zeros on the diagonal."""
        amplitude, phase = self.sums_of(*np.triu_indices(self._sources, 1)).edges()
        return squareform(amplitude), squareform(phase)


def _typical_magnitude(z: NDArray[Any]) -> Floats:
    typical = np.abs(z[:, :BLOCK_WINDOWS]).mean(axis=1, dtype=np.float64)
    for source in np.flatnonzero(typical == 0):
        typical[source] = np.abs(z[source]).mean(dtype=np.float64) or 1.0
    return typical


def coupling_matrices(z: ArrayLike) -> tuple[Floats, Floats]:
    """Compute amplitude and phase coupling between all pairs of complex signals.

    Both matrices are symmetric. They hold 0 where a measure is undefined: on the diagonal, and
    between zero-lag copies of one signal.

    Parameters
    ----------
    z : complex array-like of shape (n_sources, n_times)
        Wavelet coefficients or analytic signals, at two times or more.

    Returns
    -------
    amplitude : ndarray of shape (n_sources, n_sources)
        The signed correlation of log power after pairwise orthogonalisation, averaged over both
        directions (Hipp et al. 2012).
    phase : ndarray of shape (n_sources, n_sources)
        The weighted phase lag index, from 0 to 1 (Vinck et al. 2011).

    Raises
    ------
    ValueError
        If `z` has another shape, is not complex, or holds NaN or infinite values.
    """
    signals = np.asarray(z)
    if signals.ndim != 2 or signals.shape[1] < 2:
        raise ValueError(
            f"z must have the shape (sources, times) with two times or more, not {signals.shape}"
        )
    if not np.iscomplexobj(signals):
        raise ValueError("z must be complex: pass wavelet coefficients or analytic signals")
    if not np.isfinite(signals).all():
        raise ValueError("z holds NaN or infinite values; drop those times first")
    accumulator = CouplingAccumulator(len(signals))
    accumulator.add(signals)
    return accumulator.matrices()
