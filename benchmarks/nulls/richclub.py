"""The group tests and classifiers of `richclub`, on each recording's default network."""

from dataclasses import replace
from functools import partial

import numpy as np

from coupleflow.analyses.richclub.files import NETWORK
from coupleflow.analyses.richclub.method.features import describe
from coupleflow.analyses.richclub.method.records import Network
from coupleflow.analyses.richclub.method.summary import summarise
from coupleflow.analyses.richclub.settings import RichClubSettings
from coupleflow.cleaning.filters import analytic_band
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.seeds import generator
from nulls.designs import Pool, accuracy_checks, run_designs
from nulls.rates import Bench, Outcome
from nulls.resting import Resting, network_from

HUBS, FRONTAL_MM = 6, (0, 10, 60)
SETTINGS = RichClubSettings(
    folds=5, repeats=2, accuracy_repeats=2, accuracy_permutations=39, selection_permutations=199
)


def _with_club(recording: Resting) -> Network:
    """Return the network after planting a club.

    A theta rhythm, as large as each channel's own EEG, reaches a few channels with lags.
    """
    (signals, nodes), rng = recording.node_signals(), generator(0, recording.recording.name)
    data = signals.data.copy()
    hubs = np.linalg.norm(nodes.position_mm - FRONTAL_MM, axis=1).argsort()[:HUBS]
    noise = rng.standard_normal((1, data.shape[1]))
    rhythm = analytic_band(noise, signals.sampling_hz, signals.bands["theta"])
    lagged = np.real(rhythm * np.exp(1j * np.pi * np.arange(HUBS)[:, None] / HUBS))
    data[hubs] += lagged / lagged.std() * data[hubs].std(axis=1, keepdims=True)
    return network_from(replace(signals, data=data), nodes)


def run(bench: Bench) -> None:
    pool = Pool.of(bench)
    networks = [NETWORK.load(path) for path in bench.map(Resting.network, pool.recordings)]
    described, graphs, quality = [*map(describe, networks)], networks[0].graph, pool.quality

    # Closing the eyes hardly changes the clubs of 19 channels, so the power check plants one.
    planted = described.copy()
    for row, network in zip(
        pool.pairs[:, 0],
        bench.map(_with_club, [pool.recordings[row] for row in pool.pairs[:, 0]]),
        strict=True,
    ):
        planted[row] = describe(network)

    def analyse(features: list, rows: np.ndarray, grouping: Grouping, seed: int) -> Outcome:
        subjects = [[features[row]] for row in rows]
        summary, tables = summarise(subjects, graphs, grouping, quality[rows], SETTINGS, seed)
        return {
            "any feature": summary["n_significant"] > 0,
            "any hub share": summary["n_significant_hub_shares"] > 0,
            "club": summary["club_p"] <= 0.05,
            "any selected": summary["n_selected"] > 0,
            "any logistic term": bool(np.any(tables["logistic"]["p"][1:] <= 0.05)),
            **accuracy_checks(tables["accuracies"], grouping),
        }

    run_designs(bench, "richclub", pool, partial(analyse, described), partial(analyse, planted))
