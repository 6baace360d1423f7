"""How well cleaning returns a planted response. Give it a BIDS folder of resting 10-20 EEG."""

import sys
from pathlib import Path

import mne
import numpy as np

from coupleflow.cleaning.tms.clean import clean_tms
from coupleflow.cohorts.bids import bids_recordings
from coupleflow.settings.stages import CleaningSettings
from coupleflow.settings.tms import TmsSettings
from coupleflow.simulation.recovery import looped, recovery, stimulated

PEOPLE, TRIALS, SAMPLING_HZ = 6, 200, 2000
CASES = {
    "fast decay": (False, TmsSettings()),
    "fast and slow decay": (True, TmsSettings()),
    "fast and slow decay, ICA alone": (True, TmsSettings(fit_artifacts=False, reject_uv=1e4)),
}

mne.set_log_level("error")
# The first eight served to develop the cleaning.
recordings = sorted(bids_recordings(Path(sys.argv[1])), key=str)[8 : 8 + PEOPLE]
for title, (has_slow_decay, settings) in CASES.items():
    for pulses, hz in ((1, 1), (5, 5), (5, 11), (5, 23)):
        found = []
        for seed, own in enumerate(recordings, 100):
            recording, _, planted = stimulated(
                looped(own, SAMPLING_HZ), SAMPLING_HZ, [(pulses, hz)] * TRIALS, seed, has_slow_decay
            )
            epochs = clean_tms(recording, settings, CleaningSettings(), np.random.default_rng(0))[0]
            found.append([recovery(epochs, planted, from_ms) for from_ms in (20, 40)])
        spans = (
            f"{middle:.2f} ({low:.2f} to {high:.2f})"
            for low, middle, high in np.quantile(found, (0, 0.5, 1), axis=0).T
        )
        print(f"{title}, {pulses} at {hz} Hz: r from 20 and from 40 ms on", *spans, flush=True)
