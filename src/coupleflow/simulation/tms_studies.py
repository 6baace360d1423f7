"""Whole simulated TMS studies, as BIDS folders."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from coupleflow.simulation import eeg, tms
from coupleflow.simulation.signals import Signals
from coupleflow.simulation.tms import Array, Stimulator
from coupleflow.stats.seeds import generator
from coupleflow.storage.tables import write_table

_LAYOUT, _SAMPLING_HZ, _NOISE_V = "biosemi32", 500.0, 0.5e-6
# Place, frequency, start and end, and µV.
BURSTS = (
    (tms.MOTOR, 5, (0.1, 0.5), 12),
    (tms.OCCIPITAL, 10, (0.3, 1.0), 10),
    (tms.FRONTAL, 20, (0.05, 0.3), 5),
)
SINGLE, TRAIN = (1, 1.0), (5, 5.0)


def _write(
    root: Path,
    entities: Mapping[str, str],
    protocols: Sequence[tuple[int, float]],
    response: Callable[[Stimulator, list[Array]], Array],
    rng: np.random.Generator,
) -> None:
    trials = tms.schedule(protocols, rng)
    signals = Signals(np.ceil(trials[-1][-1] + 3), _SAMPLING_HZ, rng)
    data = eeg.resting_eeg(_LAYOUT, signals)
    data += _NOISE_V * rng.standard_normal(data.shape) + response(
        Stimulator(_LAYOUT, _SAMPLING_HZ, data.shape[1], rng), trials
    )
    stem, onsets = (
        eeg.write_recording(root, entities, eeg.as_raw(data, _LAYOUT, _SAMPLING_HZ)),
        np.concatenate(trials),
    )
    write_table(
        f"{stem}_events.tsv",
        {"onset": onsets, "duration": 0 * onsets, "trial_type": ["TMS"] * len(onsets)},
    )


def write_sham_study(root: Path, subjects: int, trials: int, seed: int) -> None:
    """Over the left motor cortex, theta sets the amplitude of 38 Hz: 400 ms after a single pulse,
    and at each pulse of a train, when the frontal cortex joins in. Sham has the rhythms alone."""
    rng = generator(seed, "simulated sham study")
    for subject in range(1, subjects + 1):
        for acquisition, depth in (("active", rng.uniform(0.6, 0.9)), ("sham", 0.0)):

            def response(stimulator: Stimulator, own: list[Array], depth: float = depth) -> Array:
                singles, trains = (
                    [each[0] - 0.3 for each in own if len(each) == size] for size in (1, 5)
                )
                total = stimulator.coupled(singles, tms.MOTOR, (5, 38), [0.7], depth)
                for place in (tms.MOTOR, tms.FRONTAL):
                    total += stimulator.coupled(
                        trains, place, (5, 38), [0.3, 0.5, 0.7, 0.9, 1.1], depth
                    )
                return (
                    total + stimulator.evoked(own) + stimulator.artifacts(own) if depth else total
                )

            protocols = [SINGLE] * (trials + int(rng.integers(5))) + [TRAIN] * trials
            _write(
                root,
                {"sub": f"{subject:02d}", "task": "tms", "acq": acquisition},
                protocols,
                response,
                rng,
            )


def induced_bursts(stimulator: Stimulator, trials: list[Array], sizes: Array) -> Array:
    each = zip(BURSTS, sizes, strict=True)
    return np.sum([stimulator.induced(trials, *own[:3], own[3] * size) for own, size in each], 0)


def write_crossover(root: Path, subjects: int, trials: int, seed: int) -> None:
    """A pulse induces motor theta, occipital alpha and frontal beta. The drug halves the alpha."""
    rng = generator(seed, "simulated crossover")
    for subject in (f"{number:02d}" for number in range(1, subjects + 1)):
        drugs, sizes = rng.permutation(["drug", "placebo"]), rng.uniform(0.8, 1.2, 3)
        table = {"session_id": ["ses-1", "ses-2"], "treatment": drugs.tolist()}
        write_table(root / f"sub-{subject}" / f"sub-{subject}_sessions.tsv", table)
        for session, acquisition in ((own, each) for own in (1, 2) for each in ("pre", "post")):
            alpha = 0.5 if (drugs[session - 1], acquisition) == ("drug", "post") else 1

            def response(
                stimulator: Stimulator, own: list[Array], sizes: Array = sizes * (1, alpha, 1)
            ) -> Array:
                bursts = induced_bursts(stimulator, own, sizes)
                return bursts + stimulator.evoked(own) + stimulator.artifacts(own)

            entities = {"sub": subject, "ses": str(session), "task": "tms", "acq": acquisition}
            _write(root, entities, [SINGLE] * trials, response, rng)
