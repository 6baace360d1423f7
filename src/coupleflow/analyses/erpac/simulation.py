"""A sham-controlled study with planted coupling, and trials without a recording."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from coupleflow.arrays import Floats, Singles
from coupleflow.cleaning.raw import sensors_of
from coupleflow.cohorts.electrodes import layout_raw
from coupleflow.simulation import tms
from coupleflow.simulation.signals import Signals
from coupleflow.simulation.tms import Stimulator
from coupleflow.simulation.tms_study import SINGLE, TRAIN, write_stimulated
from coupleflow.stats.seeds import generator
from coupleflow.storage.atomic import atomic_path
from coupleflow.tms.records import Epochs

SAMPLING_HZ = 250.0
TIME_S = np.arange(-400, 400, dtype=np.float64) / SAMPLING_HZ


def noise_trials(trials: int, channels: int, rng: np.random.Generator) -> Epochs:
    """Simulate single pulses in 1/f noise (SD 10 µV), on the first electrodes of a 10-20 cap."""
    noise = Signals(len(TIME_S) / SAMPLING_HZ, SAMPLING_HZ, rng).background(trials * channels, 1)
    data = (1e-5 * noise).reshape(trials, channels, -1).astype(np.float32)
    sensors = sensors_of(layout_raw("ten_twenty"))
    cap = sensors.names[:channels], sensors.positions[:channels]
    return Epochs(
        data,
        *cap,
        TIME_S,
        4 * np.arange(trials, dtype=np.float64),
        np.zeros((trials, 1)),
        SAMPLING_HZ,
        "",
    )


def evoked_response() -> Singles:
    """Return a response for every trial, whose sharp early peaks reach from theta to gamma."""
    peaks = (
        (0.015, 0.004, -15),
        (0.03, 0.006, 20),
        (0.045, 0.007, -15),
        (0.1, 0.018, -25),
        (0.19, 0.03, 20),
    )
    waves = [size * np.exp(-0.5 * ((TIME_S - at) / width) ** 2) for at, width, size in peaks]
    return np.array(1e-6 * np.sum(waves, axis=0), np.float32)


def write_sham_study(root: Path, subjects: int, trials: int, seed: int) -> None:
    """Write a study with coupling under stimulation, and the rhythms alone under sham.

    Over the left motor cortex, theta sets the amplitude of 38 Hz: 400 ms after a single pulse, and
    at each pulse of a train, when the frontal cortex joins in.
    """
    rng = generator(seed, "simulated sham study")
    for subject in range(1, subjects + 1):
        for acquisition, depth in (("active", rng.uniform(0.6, 0.9)), ("sham", 0.0)):

            def response(
                stimulator: Stimulator, pulse_s: list[Floats], depth: float = depth
            ) -> Floats:
                singles, trains = (
                    [times[0] - 0.3 for times in pulse_s if len(times) == size] for size in (1, 5)
                )
                total = stimulator.coupled(singles, tms.MOTOR, (5, 38), [0.7], depth)
                for place in (tms.MOTOR, tms.FRONTAL):
                    total += stimulator.coupled(
                        trains, place, (5, 38), [0.3, 0.5, 0.7, 0.9, 1.1], depth
                    )
                return (
                    total + stimulator.evoked(pulse_s) + stimulator.artifacts(pulse_s)
                    if depth
                    else total
                )

            protocols = [SINGLE] * (trials + int(rng.integers(5))) + [TRAIN] * trials
            write_stimulated(
                root,
                {"sub": f"{subject:02d}", "task": "tms", "acq": acquisition},
                protocols,
                response,
                rng,
            )


def write_demo(folders: Mapping[str, Path]) -> None:
    with atomic_path(folders["study"]) as root:
        write_sham_study(root, subjects=8, trials=30, seed=0)
