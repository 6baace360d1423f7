"""Error rates of the surrogates' tail, of the test for a club, and of the classification.

Usage: richclub_validation.py [a BIDS folder of resting EEG, for independent real signals]
"""

import sys
from pathlib import Path

import mne
import numpy as np

from coupleflow.analyses.richclub.club import find_club
from coupleflow.analyses.richclub.features import describe
from coupleflow.analyses.richclub.modes import NodeSignals
from coupleflow.analyses.richclub.network import network_of, significant_modes
from coupleflow.analyses.richclub.records import ModeShard, modes_of
from coupleflow.analyses.richclub.summary import summarise
from coupleflow.cohorts.bids import bids_recordings
from coupleflow.cohorts.reading import open_recording
from coupleflow.settings.richclub import RichClubSettings
from coupleflow.simulation import clubs, tables
from coupleflow.simulation.design import Network
from coupleflow.simulation.signals import Signals

RNG = np.random.default_rng(0)
SETTINGS = RichClubSettings(bands=dict([*RichClubSettings().bands.items()][:5]), repeats=2)
MODES = modes_of(SETTINGS.bands)


def tested(data: np.ndarray) -> dict:
    good = np.arange(128, data.shape[1] - 128)
    return NodeSignals(data.astype(np.float32), 128.0, good, SETTINGS.bands, SETTINGS).test(
        MODES, bool
    )


def independent(title: str, recordings: list[np.ndarray]) -> None:
    p = np.array([tested(data)["p"] for data in recordings])
    p[..., range(p.shape[-1]), range(p.shape[-1])] = 1  # a real signal may couple with itself
    edges = [significant_modes(own, SETTINGS.fdr).any() for own in p]
    p = p[..., *np.triu_indices(p.shape[-1], 1)]
    rates = ", ".join(
        f"{np.mean(p <= level):.1e} at {level:.0e}" for level in (1e-2, 1e-3, 1e-4, 1e-5)
    )
    print(
        f"{title}: of {p.size:,} tests, {rates}; any edge in {sum(edges)} of {len(edges)}",
        flush=True,
    )


def with_alpha(signals: Signals) -> np.ndarray:
    rhythm = Network("amplitude", 10, ((0, 0, 0),) * 16, 1)
    return signals.background(16, 1.5) + 2 * signals.network(rhythm, 0)


def different_people(folder: Path, count: int) -> list[np.ndarray]:
    people = []
    for recording in bids_recordings(folder):
        with open_recording(recording) as opened:
            people.append(
                opened.raw.load_data().resample(128).get_data(opened.channels)[:, : 58 * 128]
            )
    chosen = (RNG.choice(len(people), 16, replace=False) for _ in range(count))
    return [np.array([RNG.choice(people[person]) for person in own]) for own in chosen]


def random_graphs(count: int = 400) -> None:
    found = 0
    for _ in range(count):
        upper = np.triu(RNG.random((40, 40)) < 0.2, 1) * RNG.random((40, 40))
        found += find_club(upper + upper.T, 200, 10, 0.05, RNG).is_hub.any()
    print(f"Random graphs with a club: {found} of {count}", flush=True)


def regroupings(count: int = 100) -> None:
    """Of 24 simulated recordings, a third of which have no club."""
    subjects = []
    for number in range(24):
        signals = Signals(60, 128, RNG)
        leading = ("delta", "theta", None)[number % 3]
        data = clubs.club_signals(signals, leading) if leading else signals.background(32, 1)
        nodes = {"node": np.arange(32).astype(str), "position_mm": np.zeros((32, 3))}
        shard = ModeShard(**tested(data), **nodes, start=0, stop=len(MODES), fingerprint="")
        network = network_of([("", shard)], "", SETTINGS.bands, SETTINGS, 0, str(number))
        subjects.append([describe(network)])
    rows = []
    for seed in range(count):
        grouping = tables.groups(12, 12, RNG)
        summary = summarise(subjects, network.graph, grouping, np.zeros((24, 1)), SETTINGS, seed)[0]
        rows.append(
            [summary[key] for key in ("balanced_accuracy", "knn_balanced_accuracy")]
            + [summary[key] > 0 for key in ("n_significant", "n_selected")]
        )
    for name, values in zip(
        ("SVM", "kNN", "any finding", "any selected"), np.transpose(rows), strict=True
    ):
        print(
            f"{count} random groupings, {name}: {values.mean():.3f} (SE "
            f"{values.std() / count**0.5:.3f})"
        )


mne.set_log_level("error")
independent("1/f noise", [Signals(60, 128, RNG).background(16, 1) for _ in range(50)])
independent("Strong alpha", [with_alpha(Signals(60, 128, RNG)) for _ in range(50)])
if len(sys.argv) > 1:
    independent("Channels of different people", different_people(Path(sys.argv[1]), 50))
random_graphs()
regroupings()
