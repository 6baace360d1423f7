"""Lay simulated TMS on real resting EEG, and clean it."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from coupleflow.cleaning.settings import CleaningSettings
from coupleflow.cohorts.bids import bids_recordings
from coupleflow.simulation.recovery import Background, looped, stimulated
from coupleflow.tms.clean import clean_tms
from coupleflow.tms.records import Epochs
from coupleflow.tms.settings import TmsSettings

SAMPLING_HZ = 500


@cache
def backgrounds(root: Path) -> list[Background]:
    return [looped(recording, SAMPLING_HZ) for recording in sorted(bids_recordings(root), key=str)]


def cleaned(
    background: Background,
    protocols: Sequence[tuple[int, float]],
    seed: int,
    response: Callable,
    is_exponential: bool = True,
    **settings: object,
) -> Epochs:
    """Return clean trials. The seed decides the pulses' times, and where in the EEG they start."""
    start = np.random.default_rng(seed).integers(60 * SAMPLING_HZ)
    recording = stimulated(
        lambda samples: background(start + samples)[:, start:],
        SAMPLING_HZ,
        protocols,
        seed,
        evoked_spread=0.15,
        is_exponential=is_exponential,
        response=response,
    )[0]
    tms_settings = TmsSettings(reject_uv=1000, **settings)
    return clean_tms(recording, tms_settings, CleaningSettings(), np.random.default_rng(seed))[0]
