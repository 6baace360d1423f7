"""Mutual information of binned signals, at many circular shifts at once.

Each cell of a joint histogram is a cross-correlation of two indicator signals. At evenly spaced
shifts, that is a matrix product per frequency and one short inverse FFT. Counts are whole numbers,
so rounding makes them exact.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.special import xlogy

from coupleflow.arrays import Floats, Singles
from coupleflow.compiled.jit import kernel

# Nodes per side of a tile, whose counts at all shifts should stay in the CPU's cache.
_TILE = 4


def equal_bins(values: NDArray[np.floating], bins: int) -> NDArray[np.uint8]:
    """Bin each row by rank, so that all rows have the same count in a bin."""
    binned = np.empty(values.shape, np.uint8)
    of_rank = (np.arange(values.shape[1]) * bins // values.shape[1]).astype(np.uint8)
    np.put_along_axis(binned, np.argsort(values, axis=1), of_rank, axis=1)
    return binned


@dataclass(frozen=True)
class Shifts:
    """A circle of `steps` equal steps, and those of them at which the information is wanted."""

    steps: int
    wanted: NDArray[np.int64]

    def spectra(self, binned: NDArray[np.uint8], bins: int) -> NDArray[np.complex64]:
        """Return the spectra of the bins' indicator signals over the steps.

        The shape is (n_frequencies, n_nodes, n_bins - 1, n_samples_per_step). The margins give the
        last bin.
        """
        nodes, samples = binned.shape
        spectra = np.empty(
            (self.steps // 2 + 1, nodes, bins - 1, samples // self.steps), np.complex64
        )
        for node, signal in enumerate(binned):
            is_in_bin = signal.reshape(self.steps, 1, -1) == np.arange(bins - 1)[:, None]
            spectra[:, node] = fft.rfft(is_in_bin.astype(np.float32), axis=0)
        return spectra

    def information(
        self, first: NDArray[np.uint8], second: NDArray[np.uint8] | None, bins: int
    ) -> Iterator[tuple[slice, slice, Floats]]:
        """Yield tiles (n_rows, n_columns, n_shifts) of bits, on and above the diagonal.

        With a second set of signals, either node can give the first; the larger value counts.
        """
        margin = np.bincount(first[0], minlength=bins)
        table = xlogy(*[np.arange(margin.max() + 1.0)] * 2) / np.log(2)
        samples = first.shape[1]
        constant = np.log2(samples) - 2 * table[margin].sum() / samples
        leading = self.spectra(first, bins)
        following = leading if second is None else self.spectra(second, bins)

        def tile(rows: slice, columns: slice) -> Floats:
            left, right = leading[:, rows].conj(), following[:, columns]
            flat_left, flat_right = (
                side.reshape(len(side), -1, side.shape[3]) for side in (left, right)
            )
            counts = fft.irfft(flat_left @ flat_right.mT, self.steps, axis=0)
            sums = np.empty((left.shape[1], right.shape[1], len(self.wanted)))
            _sum_n_log_n(counts, self.wanted, margin, table, np.empty(bins, np.int64), sums)
            return sums / samples + constant

        for top in range(0, len(first), _TILE):
            for left in range(top, len(first), _TILE):
                rows, columns = slice(top, top + _TILE), slice(left, left + _TILE)
                bits = tile(rows, columns)
                if second is not None:
                    bits = np.maximum(
                        bits, (bits if left == top else tile(columns, rows)).swapaxes(0, 1)
                    )
                yield rows, columns, bits


@kernel
def _sum_n_log_n(
    counts: Singles,
    shifts: NDArray[np.int64],
    margin: NDArray[np.int64],
    table: Floats,
    last_row: NDArray[np.int64],
    sums: Floats,
) -> None:
    """Sum n log n over the cells of each joint histogram, into `sums`.

    `counts` is (n_steps, n_rows * (n_bins - 1), n_columns * (n_bins - 1)).
    """
    known = len(margin) - 1
    for at in range(len(shifts)):
        cells = counts[shifts[at]]
        for first in range(sums.shape[0]):
            for second in range(sums.shape[1]):
                for column in range(known + 1):
                    last_row[column] = margin[column]
                total = 0.0
                for row in range(known):
                    rest, of_row = margin[row], 0.0
                    for column in range(known):
                        # Unsigned indices spare the check for negative ones.
                        place = np.uint64(second * known + column)
                        count = int(cells[np.uint64(first * known + row), place] + 0.5)
                        of_row += table[np.uint64(count)]
                        last_row[column] -= count
                        rest -= count
                    last_row[known] -= rest
                    total += of_row + table[np.uint64(rest)]
                for column in range(known + 1):
                    total += table[np.uint64(last_row[column])]
                sums[first, second, at] = total
