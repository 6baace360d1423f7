"""One outer split. Every step is fitted to its training subjects, from the rescaling on."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier

from coupleflow.arrays import Mask
from coupleflow.stats.seeds import generator
from coupleflow.stats.shards import Blocks, fingerprint_of, joined

from ..settings import MultimetricSettings
from .accuracy_null import relabelled_accuracy_shares
from .boosting import fit_boosted
from .cohort import Cohort
from .edge_tests import edge_tests, filtered
from .records import CLASSIFIERS, PARAMETERS, STAGES, Splits
from .schedule import Schedule

_SITE_FEATURES, _SITE_TREES = 5000, 100


def run_split(
    cohort: Cohort,
    tested: Mask,
    settings: MultimetricSettings,
    rng: np.random.Generator,
    relabelings: int = 0,
    study_seed: int = 0,
) -> dict[str, Any]:
    """Train on all but the tested rows, and return one row of each array of a `Splits`."""
    training, rows, slots = ~tested, len(tested), settings.candidates
    rescaled = cohort.rescaled(training, settings)
    final = rescaled.adjusted(training, settings)
    trained_on, table = cohort.grouping[training], final.values.reshape(rows, -1)
    unadjusted = rescaled.for_tests(training, settings) if trained_on.covariates.size else final
    z, p = edge_tests(unadjusted.values[training], trained_on, settings.permutations, rng)
    candidates, passed = filtered(final.values[training], trained_on, z, p, settings.fdr, slots)
    values, seed = table[:, candidates], int(rng.integers(2**31))
    boosted = fit_boosted(values[training], trained_on, settings.inner_folds, settings.trials, seed)
    shap, kept = boosted.shap(values[tested]), values[:, boosted.columns]

    outcome: dict[str, Any] = {
        "distance": np.full((len(CLASSIFIERS), rows), np.nan),
        "site_correct": np.full((len(STAGES), rows), np.nan),
        "passed": passed,
        "f1": [boosted.f1.get(count, np.nan) for count in range(1, slots + 1)],
        "feature": np.pad(
            candidates[boosted.columns], (0, slots - kept.shape[1]), constant_values=-1
        ),
        "shap": np.full((rows, slots), np.nan, np.float32),
        "value": np.full((rows, slots), np.nan, np.float32),
        "parameter": [float(boosted.parameters[name]) for name in PARAMETERS],
        "credit": np.empty((len(CLASSIFIERS), 0)),
    }
    if relabelings:
        outcome["credit"] = relabelled_accuracy_shares(final, tested, relabelings, study_seed)
    simpler = [baseline.distance(tested) for baseline in final.baselines.values()]
    outcome["distance"][:, tested] = [shap.sum(axis=1), *simpler]
    outcome["shap"][tested, : kept.shape[1]] = shap[:, :-1]
    spread = np.maximum(kept[training].std(axis=0), np.finfo(np.float32).tiny)
    deviation = kept[tested] - kept[training].mean(axis=0)
    outcome["value"][tested, : kept.shape[1]] = deviation / spread
    if cohort.has_sites and set(cohort.grouping.block) == set(trained_on.block):
        stages = (cohort, rescaled, final)
        outcome["site_correct"][:, tested] = [
            _site_correct(stage, tested, seed) for stage in stages
        ]
    return outcome


def _site_correct(cohort: Cohort, tested: Mask, seed: int) -> Mask:
    """Mark the tested rows whose site a random forest predicts.

    A forest can also use what is left in the shape of a site's values, beyond their mean.
    """
    # scikit-learn's class weights fail on names that look like numbers.
    site = np.unique(cohort.grouping.block, return_inverse=True)[1]
    table = cohort.values.reshape(len(tested), -1)
    table = table[:, :: 1 + table.shape[1] // _SITE_FEATURES]
    forest = RandomForestClassifier(_SITE_TREES, class_weight="balanced", random_state=seed)
    return forest.fit(table[~tested], site[~tested]).predict(table[tested]) == site[tested]


@dataclass(frozen=True)
class Validation:
    """One series of splits."""

    everybody: Cohort
    schedule: Schedule
    series: str

    @cached_property
    def cohort(self) -> Cohort:
        rows = self.schedule.rows(self.series)
        return self.everybody if rows.all() else self.everybody[rows]

    @property
    def fingerprint(self) -> str:
        settings, cohort = self.schedule.settings, self.cohort
        choices = self.series, self.schedule.seed, settings.only(*settings.of_a_split)
        return fingerprint_of(choices, cohort.values, cohort.quality, *cohort.grouping.arrays)

    def compute(self, start: int, stop: int, on_progress: Callable[[float], None]) -> Splits:
        outcomes, settings, seed = [], self.schedule.settings, self.schedule.seed
        # A held-out site trains nothing, so its calls are tested as they are.
        relabelings = 0 if self.series == "sites" else settings.accuracy_permutations
        splits = self.schedule.splits(self.series, math.ceil(stop / settings.folds))
        for split in range(start, stop):
            rng = generator(seed, "multimetric", self.series, split)
            outcomes.append(run_split(self.cohort, splits[split], settings, rng, relabelings, seed))
            on_progress(len(outcomes) / (stop - start))
        arrays = {name: np.array([outcome[name] for outcome in outcomes]) for name in outcomes[0]}
        return Splits(**arrays, start=start, stop=stop, fingerprint=self.fingerprint)

    def merge(self, shards: Iterable[tuple[str, Splits]]) -> Splits:
        names = [field.name for field in fields(Splits) if field not in fields(Blocks)]
        count = len(self.schedule.tested(self.series))
        arrays = joined(shards, count, fingerprint := self.fingerprint, *names)
        return Splits(**arrays, start=0, stop=count, fingerprint=fingerprint)
