"""Tapered Fourier coefficients of trials, at chosen samples only."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from coupleflow.arrays import Singles


def coefficients_at(
    data: Singles, taps: Sequence[Singles], centres: NDArray[np.intp]
) -> NDArray[np.complex64]:
    """Return the coefficients, of shape (n_trials, n_channels, n_centres, n_frequencies).

    Each frequency's taps are a real and an imaginary row, of an odd length.
    """
    length = max(rows.shape[1] for rows in taps)
    if centres.min() < length // 2 or centres.max() + length // 2 >= data.shape[2]:
        raise ValueError("A window reaches beyond the trials.")
    matrix = np.vstack(
        [np.pad(rows, ((0, 0), ((length - rows.shape[1]) // 2,) * 2)) for rows in taps]
    )
    result = np.empty((*data.shape[:2], len(centres), len(matrix)), np.float32)
    for trial_result, trial in zip(result, data, strict=True):
        np.matmul(
            sliding_window_view(trial, length, axis=1)[:, centres - length // 2],
            matrix.T,
            out=trial_result,
        )
    return result.view(np.complex64)
