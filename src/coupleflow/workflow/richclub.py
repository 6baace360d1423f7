"""The inputs, checks and costs of each job of the rich-club analysis."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from coupleflow.analyses.richclub.classification import outer_splits
from coupleflow.analyses.richclub.records import modes_of
from coupleflow.cohorts.contrasts import Contrast
from coupleflow.cohorts.header import Header
from coupleflow.errors import InputError, Problems
from coupleflow.settings.richclub import FEWEST_SECONDS, RichClubSettings
from coupleflow.settings.stages import REGIONS
from coupleflow.workflow.analysis import AnalysisPlan
from coupleflow.workflow.costs import Cost, Wildcards, svm_seconds
from coupleflow.workflow.design_checks import check_design, group_sizes
from coupleflow.workflow.plan import Plan
from coupleflow.workflow.shards import ShardedWork, Work

_SECONDS_PER_SHARD = 150


class RichClubPlan(AnalysisPlan):
    name = "richclub"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.settings.richclub is not None
        self.settings: RichClubSettings = plan.settings.richclub
        self._modes = modes_of(self.settings.bands)

    @property
    def mode_settings(self) -> dict[str, Any]:
        given = self.given("space", "planar", "bands", "within_bands", "bins", "surrogates")
        return given | (
            self.plan.settings.of_region_filters if self.settings.space == "regions" else {}
        )

    def _nodes(self, header: Header) -> int:
        return REGIONS if self.settings.space == "regions" else header.channels

    def _modes_cost(self, header: Header | None, start: int, stop: int) -> Cost:
        if header is None:
            return Cost(0)
        nodes, settings = self._nodes(header), self.settings
        cells, values = (settings.bins - 1) ** 2, header.channels * header.samples
        seconds, most_samples = 1 + 3e-8 * values, 0.0
        for slow, fast in self._modes[start:stop]:
            samples = header.seconds * min(2 * settings.bands[slow][1], header.sampling_hz)
            pairs = nodes**2 * (1 if slow != fast else 0.5 if settings.within_bands == "mi" else 0)
            seconds += (
                pairs * cells * (6e-9 * settings.surrogates + 6e-11 * samples)
                + 3e-5 * nodes * header.seconds
            )
            most_samples = max(most_samples, samples)
        spectra_mb = 8e-6 * nodes * settings.bins * most_samples
        return Cost(seconds, 300 + 16e-6 * values + spectra_mb, 16e-6 * (stop - start) * nodes**2)

    def _work(self, wildcards: Wildcards) -> ShardedWork:
        cost, recording = (
            partial(self._modes_cost, self.plan.header(wildcards)),
            self.plan.recording(wildcards),
        )
        shards = self.settings.shards
        if shards == "auto":
            shards = max(1, round(cost(0, len(self._modes)).seconds / _SECONDS_PER_SHARD))
        folder = self.plan.output(self.plan.paths.mode_shards, wildcards["cohort"], recording)
        pattern = f"{folder}/{{series}}-{{digest}}/blocks-{{start}}-{{stop}}.h5"
        return ShardedWork(
            pattern, {"modes": Work(self.mode_settings, len(self._modes), cost, False)}, shards
        )

    def shards(self, wildcards: Wildcards) -> list[str]:
        return self._work(wildcards).paths("modes")

    def shard_cost(self, wildcards: Wildcards) -> Cost:
        return self._work(wildcards).cost(wildcards)

    def network_cost(self, wildcards: Wildcards) -> Cost:
        header, settings = self.plan.header(wildcards), self.settings
        cells = len(self._modes) * self._nodes(header) ** 2 if header else 0
        return Cost(
            1 + 1e-9 * cells * settings.rewirings * settings.swaps,
            300 + 1e-4 * cells,
            17e-6 * cells,
        )

    def result_cost(self, wildcards: Wildcards) -> Cost:
        rows, own = len(self.contrast(wildcards).members), self.settings
        repeats = own.repeats + min(own.repeats, own.accuracy_repeats) * own.accuracy_permutations
        per_split = 1e-3 + 1e-7 * rows * own.selection_permutations + 4 * svm_seconds(rows)
        return Cost(0.1 * rows + own.folds * repeats * per_split, 400)

    def costs(self) -> list[Cost]:
        costs = [self.result_cost({"contrast": name}) for name in self.compared]
        for cohort, name in self.recordings:
            own = {"cohort": cohort, "name": name}
            costs += [*self._work(own).all_costs(), self.network_cost(own)]
        return costs

    def reach(self) -> tuple[float, float] | None:
        return self.reach_of(self.settings.bands)

    def describe(self) -> Iterator[str]:
        yield from self.bands_ruled_out(self.settings.bands)

    def check(self, problems: Problems) -> None:
        if (passband := self.passband()) and not passband.among(self.settings.bands):
            problems.add(
                f"The common passband ({passband}) holds none of richclub.bands. Choose others."
            )
        self.check_durations(FEWEST_SECONDS, problems)
        for contrast in self.compared.values():
            with problems.collect():
                check_design(contrast)
                self._check_folds(contrast)

    def _check_folds(self, contrast: Contrast) -> None:
        grouping = contrast.grouping
        for tested in outer_splits(grouping, self.settings, self.plan.settings.seed):
            if len(set(grouping.is_case[~tested])) < 2:
                raise InputError(
                    f"richclub.folds is {self.settings.folds}, which would hold out a whole group "
                    f"of the {group_sizes(contrast)} of contrasts.{contrast.name}. Set it to "
                    f"{grouping.people}."
                )
