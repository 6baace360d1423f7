"""Write a recording of a simulated TMS study into its BIDS folder."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from coupleflow.arrays import Floats
from coupleflow.simulation import eeg, tms
from coupleflow.simulation.signals import Signals
from coupleflow.simulation.tms import Stimulator
from coupleflow.storage.tables import write_table

_LAYOUT, _SAMPLING_HZ, _NOISE_V = "biosemi32", 500.0, 0.5e-6
# Pulses, and their rate.
SINGLE, TRAIN = (1, 1.0), (5, 5.0)


def write_stimulated(
    root: Path,
    entities: Mapping[str, str],
    protocols: Sequence[tuple[int, float]],
    response: Callable[[Stimulator, list[Floats]], Floats],
    rng: np.random.Generator,
) -> None:
    trials = tms.schedule(protocols, rng)
    signals = Signals(np.ceil(trials[-1][-1] + 3), _SAMPLING_HZ, rng)
    data = eeg.resting_eeg(_LAYOUT, signals)
    data += _NOISE_V * rng.standard_normal(data.shape) + response(
        Stimulator(_LAYOUT, _SAMPLING_HZ, data.shape[1], rng), trials
    )
    stem = eeg.write_recording(root, entities, eeg.as_raw(data, _LAYOUT, _SAMPLING_HZ))
    onsets = np.concatenate(trials)
    write_table(
        f"{stem}_events.tsv",
        {"onset": onsets, "duration": 0 * onsets, "trial_type": ["TMS"] * len(onsets)},
    )
