"""Time all 101 measures beside mne-connectivity's coherence alone, on one thread."""

import numpy as np
from mne_connectivity import spectral_connectivity_epochs
from timing import fastest, peak_mb

from coupleflow.analyses.multimetric.method.measures import matrices_of
from coupleflow.analyses.multimetric.method.records import Signals
from coupleflow.analyses.multimetric.settings import BANDS_HZ

REGIONS, RATE, SECONDS = 82, 512, 300

rng = np.random.default_rng(0)
x = (rng.standard_normal((REGIONS, 64)) @ rng.standard_normal((64, RATE * SECONDS))).astype("f4")
names, whole = np.arange(REGIONS).astype(str), np.array([[0, x.shape[1]]])
signals = Signals(x, names, whole, np.eye(REGIONS), np.array([*BANDS_HZ]), RATE)
low, high = zip(*BANDS_HZ.values(), strict=True)


def peer(step: int, mode: str) -> None:
    epochs = np.lib.stride_tricks.sliding_window_view(x, 2 * RATE, axis=1)[:, ::step].swapaxes(0, 1)
    spectral_connectivity_epochs(
        epochs,
        method="coh",
        sfreq=RATE,
        mode=mode,
        fmin=low,
        fmax=high,
        faverage=True,
        verbose="error",
    )


matrices_of(signals, 0.05)
ours, *theirs = fastest(
    lambda: matrices_of(signals, 0.05),
    lambda: peer(RATE, "fourier"),
    lambda: peer(2 * RATE, "fourier"),
    lambda: peer(2 * RATE, "multitaper"),
    repeats=3,
)
print(f"101 measures: {ours:.2f} s and {peak_mb(lambda: matrices_of(signals, 0.05)):.0f} MB")
titles = ("the same windows", "windows without overlap", "those with its default multitaper")
for title, seconds in zip(titles, theirs, strict=True):
    print(f"  mne-connectivity, coherence alone, {title}: {seconds:.2f} s; {seconds / ours:.1f}x")
