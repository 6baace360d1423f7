"""How well cleaning returns a planted response. Give it a BIDS folder of resting 10-20 EEG."""

import sys
from pathlib import Path

import mne
import numpy as np

from coupleflow.cleaning.settings import CleaningSettings
from coupleflow.cohorts.bids import Recording, bids_recordings
from coupleflow.simulation.recovery import looped, recovery, stimulated
from coupleflow.tms.clean import clean_tms
from coupleflow.tms.settings import TmsSettings

PEOPLE, TRIALS, SAMPLING_HZ = 4, 100, 1000
CLEANINGS = {
    "default": {},
    "and SOUND": {"spatial_filters": ["varying", "sound"]},
    "and SSP-SIR": {"spatial_filters": ["varying", "ssp_sir"]},
    "ICA alone": {"fit_artifacts": False, "reject_uv": 1e4},
    "ICA, SOUND and SSP-SIR": {
        "fit_artifacts": False,
        "reject_uv": 1e4,
        "spatial_filters": ["sound", "ssp_sir"],
    },
}


def recoveries(seed: int, resting: Recording, pulses: int, hz: float, is_exponential: bool) -> list:
    recording, _, planted = stimulated(
        looped(resting, SAMPLING_HZ),
        SAMPLING_HZ,
        [(pulses, hz)] * TRIALS,
        seed,
        is_exponential=is_exponential,
    )
    cleaned = (
        clean_tms(recording, TmsSettings(**settings), CleaningSettings(), np.random.default_rng(0))
        for settings in ({"reject_uv": 1000} | changes for changes in CLEANINGS.values())
    )
    return [recovery(epochs, planted) for epochs, *_ in cleaned]


mne.set_log_level("error")
# The first eight served to develop the fit.
recordings = sorted(bids_recordings(Path(sys.argv[1])), key=str)[8 : 8 + PEOPLE]
print("| Decay | Pulses |", " | ".join(CLEANINGS), "|")
for decay, is_exponential in (("Exponential", True), ("Power law", False)):
    for pulses, hz in ((1, 1), (5, 5), (5, 11), (5, 23)):
        found = [
            recoveries(seed, resting, pulses, hz, is_exponential)
            for seed, resting in enumerate(recordings, 100)
        ]
        spans = zip(np.median(found, axis=0), np.min(found, axis=0), strict=True)
        cells = " | ".join(f"{middle:.2f} ({low:.2f})" for middle, low in spans)
        print(
            f"| {decay} | {f'Five at {hz} Hz' if pulses > 1 else 'Single'} | {cells} |", flush=True
        )
