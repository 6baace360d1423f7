"""The group tests and classifiers of `richclub`, on each recording's default network."""

import numpy as np

from coupleflow.analyses.richclub.features import describe
from coupleflow.analyses.richclub.summary import summarise
from coupleflow.settings.richclub import RichClubSettings
from coupleflow.stats.grouping import Grouping
from coupleflow.storage.richclub import NETWORK
from nulls.designs import Pool, accuracy_checks, run_designs
from nulls.rates import Bench, Outcome
from nulls.resting import Resting

SETTINGS = RichClubSettings(
    repeats=2, accuracy_repeats=2, accuracy_permutations=39, selection_permutations=199
)


def run(bench: Bench) -> None:
    pool = Pool.of(bench)
    networks = [NETWORK.load(path) for path in bench.map(Resting.network, pool.recordings)]
    described, graphs, quality = [*map(describe, networks)], networks[0].graph, pool.quality

    def analyse(rows: np.ndarray, grouping: Grouping, seed: int) -> Outcome:
        subjects = [[described[row]] for row in rows]
        summary, tables = summarise(subjects, graphs, grouping, quality[rows], SETTINGS, seed)
        return {
            "any feature": summary["n_significant"] > 0,
            "any hub share": summary["n_significant_hub_shares"] > 0,
            "club": summary["club_p"] <= 0.05,
            "any selected": summary["n_selected"] > 0,
            "any logistic term": bool(np.any(tables["logistic"]["p"][1:] <= 0.05)),
            **accuracy_checks(tables["accuracies"], grouping),
        }

    run_designs(bench, "richclub", pool, analyse)
