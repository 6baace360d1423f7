"""Sensor signals with a planted rich club, whose hubs couple across bands."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from coupleflow.arrays import Floats
from coupleflow.cleaning.filters import analytic_band
from coupleflow.cohorts.electrodes import layout_raw
from coupleflow.simulation.eeg import as_raw, write_resting_cohort
from coupleflow.simulation.signals import Signals
from coupleflow.stats.seeds import generator
from coupleflow.storage.atomic import atomic_path

LAYOUT, SAMPLING_HZ = "biosemi32", 128.0
# The leaders' slow rhythm sets the amplitude of the followers' gamma.
LEADERS, FOLLOWERS = ("F3", "F4", "C3", "C4"), ("P3", "P4", "T7", "T8")
_RHYTHMS_HZ = {
    "delta": (1.5, 3),
    "theta": (5, 7),
    "alpha": (9, 13),
    "beta": (18, 26),
    "gamma": (36, 39),
}


def rhythms(signals: Signals, name: str) -> NDArray[np.complex128]:
    """Return an analytic signal in the named band, whose real part has a variance of 1."""
    white = signals.rng.standard_normal((1, len(signals.time)))
    (analytic,) = analytic_band(white, 1 / signals.time[1], _RHYTHMS_HZ[name]).astype(np.complex128)
    return analytic / analytic.real.std()


def club_signals(signals: Signals, leading: str) -> Floats:
    """Simulate sensor signals (n_channels, n_samples) whose hubs are led by the band `leading`.

    Each other sensor shares a weaker rhythm with one hub, at a lag. The hubs' phases cancel, so
    that the average reference does not spread their rhythms.
    """
    names, rng = layout_raw(LAYOUT).ch_names, signals.rng
    leaders, followers = ([names.index(name) for name in group] for group in (LEADERS, FOLLOWERS))
    hubs, turns = leaders + followers, np.exp(1j * np.pi * np.array([[0], [0.4], [1], [1.4]]))
    data = signals.background(len(names), 0.5)
    # Everybody has both rhythms, so power does not tell which one leads.
    both = {name: rhythms(signals, name) for name in ("delta", "theta")}
    data[leaders] += rng.uniform(1.2, 1.6) * np.real(turns * sum(both.values()))
    gamma = rhythms(signals, "gamma") * np.maximum(1 + 0.7 * both[leading].real, 0)
    data[followers] += rng.uniform(1.2, 1.6) * np.real(turns * gamma)
    for at, other in enumerate(rng.permutation(np.setdiff1d(range(len(names)), hubs))):
        shared = rng.uniform(0.5, 0.7) * rhythms(signals, ("alpha", "beta")[at // len(hubs) % 2])
        data[hubs[at % len(hubs)]] += shared.real
        data[other] += np.real(shared * np.exp(0.7j * np.pi))
    return 1e-5 * data


def club_cohort(
    per_group: int, has_effect: bool, seconds: float, seed: int
) -> Iterator[tuple[dict[str, Any], mne.io.RawArray]]:
    """Yield each subject's row of participants.tsv, and its recording.

    Delta leads in patients and theta in controls. Without the effect, chance decides.
    """
    rng = generator(seed, "simulated clubs")
    for number, is_case in enumerate(rng.permutation(2 * per_group) < per_group, 1):
        is_delta = is_case if has_effect else rng.random() < 0.5
        data = club_signals(Signals(seconds, SAMPLING_HZ, rng), "delta" if is_delta else "theta")
        row = {"participant_id": f"sub-{number:02d}", "group": "patient" if is_case else "control"}
        yield row, as_raw(data, LAYOUT, SAMPLING_HZ)


def write_demo(folders: Mapping[str, Path]) -> None:
    with atomic_path(folders["study"]) as root:
        write_resting_cohort(root, club_cohort(8, True, 90, seed=0))
