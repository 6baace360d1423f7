"""`multimetric`, from each recording's measures on. Blocks are its sites."""

import numpy as np

from coupleflow.analyses.multimetric.files import MEASURES
from coupleflow.analyses.multimetric.method import validation
from coupleflow.analyses.multimetric.method.cohort import Cohort
from coupleflow.analyses.multimetric.method.schedule import SERIES, Schedule
from coupleflow.analyses.multimetric.method.summary import describe_edges, summarise
from coupleflow.analyses.multimetric.settings import MultimetricSettings
from coupleflow.stats.grouping import Grouping
from nulls.designs import Pool, accuracy_checks, run_designs
from nulls.rates import Bench, Outcome
from nulls.resting import Resting

SETTINGS = MultimetricSettings(
    measures=["mi", "coherence_*_alpha1"],
    rescaling="robust_all",
    permutations=500,
    candidates=20,
    inner_folds=2,
    trials=0,
    folds=3,
    repeats=1,
    accuracy_permutations=19,
    bootstraps=200,
    matched=False,
)


def run(bench: Bench) -> None:
    validation._SITE_TREES = 1  # recognising the site is no test, and would take most of the time
    pool = Pool.of(bench)
    measures = [MEASURES.load(path) for path in bench.map(Resting.measures, pool.recordings)]
    quality = pool.quality

    def analyse(rows: np.ndarray, grouping: Grouping, seed: int) -> Outcome:
        by_subject = ([measures[row]] for row in rows)
        cohort = Cohort.of(grouping, by_subject, [], quality[rows], SETTINGS)
        schedule, splits = Schedule(grouping, grouping.covariates, SETTINGS, seed), {}
        for series in SERIES:
            validator, count = (
                validation.Validation(cohort, schedule, series),
                len(schedule.tested(series)),
            )
            splits[series] = validator.merge(
                [("", validator.compute(0, count, bool))] if count else []
            )
        summary, tables = summarise(schedule, splits, describe_edges(cohort, SETTINGS, seed))
        counts = tables["measures"]["increased"] + tables["measures"]["decreased"]
        sites = [site["accuracy_p"] <= 0.05 for site in summary["held_out_sites"]]
        return {
            "any edge": summary["n_significant"] > 0,
            "any edge of a measure": np.mean(counts > 0),
            "AUC interval over 0.5 @0.025": summary["auc_interval"][0] > 0.5,
            **({"held-out site": np.mean(sites)} if sites else {}),
            **accuracy_checks(tables["accuracies"], grouping),
        }

    run_designs(bench, "multimetric", pool, analyse)
