"""Amplitude and phase coupling between all pairs of complex signals."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coupleflow.arrays import Floats, Singles
from coupleflow.compiled.vectors import FLOATS, aligned_zeros, padded
from coupleflow.coupling import kernel

# Float32 sums run over this many windows before they are added to float64 totals.
BLOCK_WINDOWS = 512
# Two signals whose mean |sin(phase difference)| is below this are copies of each other. What
# orthogonalising leaves of them is rounding error, which follows their power and is no coupling.
_COPY_SINE = 1e-6
# Log power that varies less than this is constant but for the kernel's rounding.
_SMALLEST_VARIANCE = 1e-6


class CouplingAccumulator:
    """Collects windows piece by piece, in memory that does not grow with their number."""

    def __init__(self, sources: int, debiased: bool = False) -> None:
        self.windows = 0
        self._m_square_sum = np.zeros((sources, sources)) if debiased else None
        self._scale: Floats | None = None
        self._source_sums = np.zeros((sources, kernel.SOURCE_SUMS))
        self._pair_sums = np.zeros((sources, sources, kernel.PAIR_SUMS))

    def add(self, z: NDArray[np.complexfloating[Any, Any]]) -> None:
        """Add windows, given as (source, window)."""
        if z.shape[1] == 0:
            return
        if self._scale is None:
            self._scale = _typical_magnitude(z)
        # Unit size keeps products of values in tesla from underflowing float32.
        gain = (1 / self._scale).astype(z.real.dtype)[:, None]
        block = np.empty((0, 0, 0), np.float32)
        for start in range(0, z.shape[1], BLOCK_WINDOWS):
            piece = z[:, start : start + BLOCK_WINDOWS]
            shape = (len(z), padded(piece.shape[1], FLOATS) // FLOATS, kernel.ROW)
            if block.shape != shape:
                block = aligned_zeros(shape, np.float32)
            self._add_block(piece, gain, block)

    def _add_block(self, z: NDArray[Any], gain: NDArray[Any], block: Singles) -> None:
        present = np.arange(block.shape[1] * FLOATS) < z.shape[1]
        self.windows += z.shape[1]
        if not present[-1]:
            z = np.pad(z, ((0, 0), (0, len(present) - z.shape[1])))
        for start, part in ((kernel.REAL, z.real), (kernel.IMAGINARY, z.imag)):
            groups = part.reshape(len(z), -1, FLOATS)
            np.multiply(groups, gain[:, None], out=block[:, :, start : start + FLOATS])
        kernel.add_block(block, present.astype(np.float32), self._source_sums, self._pair_sums)
        if self._m_square_sum is not None:
            real, imaginary = (z.real * gain).astype(np.float64), (z.imag * gain).astype(np.float64)
            squares, product = imaginary**2 @ (real**2).T, real * imaginary
            self._m_square_sum += squares + squares.T - 2 * product @ product.T

    def _source_means(self, quantity: int) -> Floats:
        return self._source_sums[:, quantity] / self.windows

    def power(self) -> Floats:
        """Mean |z|² of each source."""
        assert self._scale is not None
        return self._source_means(kernel.SUM_POWER) * self._scale**2

    def matrices(self) -> tuple[Floats, Floats]:
        """Return orthogonalised power correlation and wPLI, with zeros on the diagonal."""
        sources = len(self._source_sums)
        x, y = np.triu_indices(sources, 1)
        means = np.ascontiguousarray(self._pair_sums[x, y].T) / self.windows
        with_x = self._correlation(means, means[kernel.SUM_L_X], x)
        amplitude = (with_x + self._correlation(means, means[kernel.SUM_L_Y], y)) / 2
        size = np.sqrt(self._source_means(kernel.SUM_POWER))
        distinct = means[kernel.SUM_ABS_M] > _COPY_SINE * size[x] * size[y]
        lead, lag_size = np.abs(means[kernel.SUM_M]), means[kernel.SUM_ABS_M]
        if self._m_square_sum is not None:
            self_products = self._m_square_sum[x, y] / self.windows**2
            lead, lag_size = lead**2 - self_products, lag_size**2 - self_products
        phase = lead / np.where(distinct, lag_size, 1)

        matrices = np.zeros((2, sources, sources))
        matrices[:, x, y] = matrices[:, y, x] = np.where(distinct, [amplitude, phase], 0)
        return matrices[0], matrices[1]

    def _correlation(
        self, means: NDArray[Any], mean_product: NDArray[Any], seed: NDArray[np.intp]
    ) -> Floats:
        """Correlate log|seed| with log|m| − log|seed|, the other signal orthogonalised to it."""
        seed_mean = self._source_means(kernel.SUM_LOG)[seed]
        seed_variance = self._source_means(kernel.SUM_LOG_LOG)[seed] - seed_mean**2
        m_variance = means[kernel.SUM_L_L] - means[kernel.SUM_L] ** 2
        covariance = mean_product - means[kernel.SUM_L] * seed_mean
        other_variance = m_variance - 2 * covariance + seed_variance
        varies = np.minimum(seed_variance, other_variance) > _SMALLEST_VARIANCE
        spread = np.sqrt(np.where(varies, seed_variance * other_variance, np.inf))
        return np.clip((covariance - seed_variance) / spread, -1, 1)


def _typical_magnitude(z: NDArray[Any]) -> Floats:
    typical = np.abs(z[:, :BLOCK_WINDOWS]).mean(axis=1, dtype=np.float64)
    for source in np.flatnonzero(typical == 0):
        typical[source] = np.abs(z[source]).mean(dtype=np.float64) or 1.0
    return typical


def coupling_matrices(z: ArrayLike) -> tuple[Floats, Floats]:
    """Return `(amplitude, phase)` coupling of complex signals `z`, shaped (sources, times).

    Amplitude is the signed correlation of log power after pairwise orthogonalisation, averaged
    over both directions (Hipp et al. 2012). Phase is the weighted phase lag index (Vinck et al.
    2011). Both matrices are symmetric. They hold 0 where a measure is undefined: on the
    diagonal, and between zero-lag copies of one signal.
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
