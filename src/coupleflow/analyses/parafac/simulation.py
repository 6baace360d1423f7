"""A crossover study with a planted effect of a drug, and tensors without recordings."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from coupleflow.arrays import Floats
from coupleflow.simulation import tms
from coupleflow.simulation.tms import Stimulator
from coupleflow.simulation.tms_study import SINGLE, write_stimulated
from coupleflow.stats.seeds import generator
from coupleflow.storage.atomic import atomic_path
from coupleflow.storage.tables import write_table

from .method.decomposition import khatri_rao
from .method.records import Spectra

PAPER_SIZE = (61, 31, 98, 13, 4)
CONDITIONS = ("pre-placebo", "post-placebo", "pre-drug", "post-drug")
CONTRASTS = {"placebo": ("post-placebo", "pre-placebo"), "drug": ("post-drug", "pre-drug")}


def planted_tensor(
    shape: tuple[int, ...], noise: float, fall: float, rng: np.random.Generator
) -> tuple[Spectra, list[Floats]]:
    """Simulate a tensor of three components that overlap in every mode, and return its factors.

    The noise is `noise` times their RMS. After the drug, the second loses the share `fall`. Each
    subject varies by 15% from cell to cell.
    """
    centres = ((0.5, 0.9, 0.15), (0.05, 0.22, 0.55), (0.15, 0.6, 0.3))
    factors = [
        np.exp(-0.5 * ((np.linspace(0, 1, size)[:, None] - centre) / width) ** 2)
        for size, centre, width in zip(shape, centres, (0.2, 0.1, 0.2), strict=False)
    ]
    factors += [rng.uniform(0.5, 1.5, (shape[3], 3)), np.ones((shape[4], 3))]
    factors[4][-1, 1] -= fall
    cells = khatri_rao(factors[3:]) * rng.lognormal(0, 0.15, (shape[3] * shape[4], 3))
    values = (khatri_rao(factors[:3]) @ cells.T).reshape(shape)
    values += noise * np.sqrt(np.mean(values**2)) * rng.standard_normal(shape)
    channel, frequency, time, subject = (np.arange(size) for size in shape[:4])
    spectra = Spectra(
        values.astype(np.float32),
        channel.astype(str),
        np.zeros((shape[0], 3)),
        4.0 + frequency.astype(np.float64),
        0.04 + time.astype(np.float64) / 100,
        subject.astype(str),
        np.array(CONDITIONS[-shape[4] :]),
        np.full(shape[3:], 100),
    )
    return spectra, [factor / np.linalg.norm(factor, axis=0) for factor in factors]


def induced_bursts(stimulator: Stimulator, trials: list[Floats], sizes: Floats) -> Floats:
    bursts = zip(BURSTS, sizes, strict=True)
    return np.sum(
        [stimulator.induced(trials, *burst[:3], burst[3] * size) for burst, size in bursts], 0
    )


def write_crossover(root: Path, subjects: int, trials: int, seed: int) -> None:
    """Write a crossover study, in which the drug halves the induced alpha.

    A pulse induces motor theta, occipital alpha and frontal beta.
    """
    rng = generator(seed, "simulated crossover")
    for subject in (f"{number:02d}" for number in range(1, subjects + 1)):
        drugs, sizes = rng.permutation(["drug", "placebo"]), rng.uniform(0.8, 1.2, 3)
        table = {"session_id": ["ses-1", "ses-2"], "treatment": drugs.tolist()}
        write_table(root / f"sub-{subject}" / f"sub-{subject}_sessions.tsv", table)
        for session, acquisition in ((visit, when) for visit in (1, 2) for when in ("pre", "post")):
            alpha = 0.5 if (drugs[session - 1], acquisition) == ("drug", "post") else 1

            def response(
                stimulator: Stimulator, pulse_s: list[Floats], sizes: Floats = sizes * (1, alpha, 1)
            ) -> Floats:
                bursts = induced_bursts(stimulator, pulse_s, sizes)
                return bursts + stimulator.evoked(pulse_s) + stimulator.artifacts(pulse_s)

            entities = {"sub": subject, "ses": str(session), "task": "tms", "acq": acquisition}
            write_stimulated(root, entities, [SINGLE] * trials, response, rng)


# Place, frequency, start and end, and µV.
BURSTS = (
    (tms.MOTOR, 5, (0.1, 0.5), 12),
    (tms.OCCIPITAL, 10, (0.3, 1.0), 10),
    (tms.FRONTAL, 20, (0.05, 0.3), 5),
)


def write_demo(folders: Mapping[str, Path]) -> None:
    with atomic_path(folders["study"]) as root:
        write_crossover(root, subjects=8, trials=30, seed=0)
