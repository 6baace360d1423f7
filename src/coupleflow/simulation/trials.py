"""Trials and tensors without recordings, for checking the TMS statistics by the hundred."""

import numpy as np
from numpy.typing import NDArray

from coupleflow.analyses.parafac.decomposition import khatri_rao
from coupleflow.analyses.parafac.records import Spectra
from coupleflow.cleaning.raw import sensors_of
from coupleflow.cleaning.tms.records import Epochs
from coupleflow.cohorts.electrodes import layout_raw
from coupleflow.simulation.signals import Signals

SAMPLING_HZ = 250.0
TIME_S = np.arange(-400, 400, dtype=np.float64) / SAMPLING_HZ
PAPER_SIZE = (61, 31, 98, 13, 4)
CONDITIONS = ("pre-placebo", "post-placebo", "pre-drug", "post-drug")
CONTRASTS = {"placebo": ("post-placebo", "pre-placebo"), "drug": ("post-drug", "pre-drug")}


def noise_trials(trials: int, channels: int, rng: np.random.Generator) -> Epochs:
    """Single pulses in 1/f noise with an SD of 10 µV, on the first electrodes of a 10-20 cap."""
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


def evoked_response() -> NDArray[np.float32]:
    """The same in every trial, with sharp early peaks, which reach from theta to gamma."""
    peaks = (
        (0.015, 0.004, -15),
        (0.03, 0.006, 20),
        (0.045, 0.007, -15),
        (0.1, 0.018, -25),
        (0.19, 0.03, 20),
    )
    waves = [size * np.exp(-0.5 * ((TIME_S - at) / width) ** 2) for at, width, size in peaks]
    return np.array(1e-6 * np.sum(waves, axis=0), np.float32)


def planted_tensor(
    shape: tuple[int, ...], noise: float, fall: float, rng: np.random.Generator
) -> tuple[Spectra, list[NDArray[np.float64]]]:
    """Three components that overlap in every mode, under noise of `noise` times their RMS. After
    the drug, the second loses the share `fall`. Each subject varies by 15% from cell to cell."""
    centres = ((0.5, 0.9, 0.15), (0.05, 0.22, 0.55), (0.15, 0.6, 0.3))
    factors = [
        np.exp(-0.5 * ((np.linspace(0, 1, size)[:, None] - own) / width) ** 2)
        for size, own, width in zip(shape, centres, (0.2, 0.1, 0.2), strict=False)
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
    return spectra, [own / np.linalg.norm(own, axis=0) for own in factors]
