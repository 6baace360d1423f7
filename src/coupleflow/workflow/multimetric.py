"""The inputs, checks and costs of each job of the multimetric analysis."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from importlib.util import find_spec
from typing import Any

import numpy as np

from coupleflow.analyses.multimetric.schedule import FEWEST_TRAINING, SERIES, Schedule
from coupleflow.cleaning.passband import Passband
from coupleflow.cohorts.contrasts import Contrast
from coupleflow.cohorts.electrodes import layout_names
from coupleflow.cohorts.text import fold
from coupleflow.cohorts.traits import SITES, demographics, read_traits
from coupleflow.errors import InputError, Problems, listing
from coupleflow.settings.multimetric import (
    BANDS_HZ,
    PER_CHANNEL,
    MultimetricSettings,
    measure_names,
)
from coupleflow.stats.grouping import Grouping
from coupleflow.workflow.analysis import AnalysisPlan
from coupleflow.workflow.costs import Cost, Wildcards, svm_seconds
from coupleflow.workflow.design_checks import check_design, group_sizes
from coupleflow.workflow.plan import Plan
from coupleflow.workflow.shards import ShardedWork, Work

_SHORTEST_SECONDS = 11
# A contrast's table of measures, per row.
_ROW_MB = 1.35


class MultimetricPlan(AnalysisPlan):
    name = "multimetric"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.settings.multimetric is not None
        self.settings: MultimetricSettings = plan.settings.multimetric
        self.layout = plan.common_layout
        self.shard = self.path("shards/{series}-{digest}/blocks-{start}-{stop}.h5")
        self.contrasts = {name: ContrastPlan(self, own) for name, own in self.compared.items()}

    def passband(self) -> Passband | None:
        own = super().passband()
        return own and replace(
            own,
            sampling_hz=min(own.sampling_hz, self.settings.sampling_hz),
            lowpass_hz=min(own.lowpass_hz, self.settings.lowpass_hz),
        )

    def reach(self) -> tuple[float, float] | None:
        return self.reach_of(BANDS_HZ)

    def of(self, wildcards: Wildcards) -> "ContrastPlan":
        return self.contrasts[wildcards["contrast"]]

    def design(self, wildcards: Wildcards) -> dict[str, Any]:
        """What a job needs besides its settings to make the same schedule."""
        own = self.of(wildcards)
        return {
            "rows": own.rows,
            "traits": own.schedule.traits.tolist(),
            "counts": self.counts(wildcards),
            "has_layout": bool(self.layout),
        }

    def shards(self, wildcards: Wildcards) -> dict[str, list[str]]:
        return {series: self.of(wildcards).work.paths(series) for series in SERIES}

    def shard_choices(self, wildcards: Wildcards) -> dict[str, Any]:
        return self.of(wildcards).work.pieces[wildcards["series"]].choices

    def shard_cost(self, wildcards: Wildcards) -> Cost:
        return self.of(wildcards).work.cost(wildcards)

    def result_cost(self, wildcards: Wildcards) -> Cost:
        return self.of(wildcards).split_cost(0, 1)

    def recording_cost(self, wildcards: Wildcards) -> Cost:
        header = self.plan.header(wildcards)
        if header is None:
            return Cost(0)
        values, common = (
            header.channels * header.samples,
            header.seconds * min(header.sampling_hz, self.settings.sampling_hz),
        )
        seconds = (
            1 + 1e-7 * values + 5e-6 * common + 5 * (self.plan.settings.sources.inverse == "bma")
        )
        return Cost(seconds, 300 + 20e-6 * values + 2e-3 * common, 4 + 3e-4 * common)

    def costs(self) -> list[Cost]:
        costs = [
            self.recording_cost({"cohort": cohort, "name": name})
            for cohort, name in self.recordings
        ]
        for own in self.contrasts.values():
            costs += [*own.work.all_costs(), own.split_cost(0, 1)]
        return costs

    def describe(self) -> Iterator[str]:
        yield from self.bands_ruled_out(BANDS_HZ)
        if self.layout is None:
            yield "Each recording keeps its own sensors, so no site is rescaled."
        elif any(self.plan.cohorts[cohort].settings.freesurfer for cohort, _ in self.recordings):
            yield "The common layout uses the template's head. For own MRIs, set layout to native."
        for own in self.contrasts.values():
            with Problems().collect():  # the checks have named these
                yield from own.describe()

    def check(self, problems: Problems) -> None:
        if not (find_spec("xgboost") and find_spec("optuna")):
            problems.add(
                "multimetric needs packages that are not installed. Run `pip install xgboost-cpu "
                "optuna` (on a Mac, `xgboost` in place of `xgboost-cpu`)."
            )
        if self.layout not in (None, *layout_names()):
            problems.add(
                f"multimetric.layout is {self.layout!r}. Choose from native, "
                f"{listing(layout_names(), 40)}."
            )
        if passband := self.passband():
            bands = passband.among(BANDS_HZ)
            if not (bands and any(map(self.settings.uses, measure_names(bands)))):
                problems.add(
                    f"The common passband ({passband}) leaves none of multimetric's bands or "
                    "measures. Choose other measures, or exclude the narrowest recordings."
                )
        self.check_durations(_SHORTEST_SECONDS, problems)
        for own in self.contrasts.values():
            with problems.collect():
                own.check()


class ContrastPlan:
    def __init__(self, analysis: MultimetricPlan, contrast: Contrast) -> None:
        self.analysis, self.contrast, self.settings = analysis, contrast, analysis.settings
        self._groups = analysis.plan.settings.contrasts[contrast.name]
        self._table = analysis.plan.cohorts[contrast.cohort].participants
        self._subjects = [member.subject for member in contrast.members]

    @cached_property
    def _known(self) -> dict[str, list[Any]]:
        return demographics(self._table, self._subjects, None)

    @property
    def site_column(self) -> str | None:
        named = (
            column for column in self._known if fold(column) in SITES and any(self._known[column])
        )
        return self.settings.site or self._groups.blocks or next(named, None)

    @property
    def match_columns(self) -> tuple[str, ...]:
        complete = [name for name, own in self._known.items() if None not in own]
        usual = tuple(name for name in complete if fold(name) not in SITES)
        return self.settings.match_on or self._groups.covariates or usual

    def _rows_with(self, key: str, **columns: Any) -> dict[str, list[Any]]:
        wanted = {"covariates": (), "blocks": None, "clinical_scores": ()} | columns
        traits = read_traits(
            key, self._groups.model_copy(update=wanted), self._table, self._subjects
        )
        return replace(self.contrast, traits=traits).rows()

    @cached_property
    def rows(self) -> dict[str, list[Any]]:
        sites = self._rows_with("multimetric.site", blocks=self.site_column)["block"]
        return self.contrast.rows() | {"block": sites}

    @cached_property
    def schedule(self) -> Schedule:
        traits = self._rows_with("multimetric.match_on", covariates=self.match_columns)[
            "covariates"
        ]
        seed = self.analysis.plan.settings.seed
        return Schedule(Grouping.of(**self.rows), np.array(traits), self.settings, seed)

    def split_cost(self, start: int, stop: int) -> Cost:
        """The same for every series. It reads one header, which stands for all."""
        settings, rows = self.settings, len(self._subjects)
        header = self.analysis.plan.headers.get(self.contrast.recordings[0])
        samples = header.seconds * min(header.sampling_hz, settings.sampling_hz) if header else 0
        is_computed_again = self.analysis.layout and settings.rescaling in PER_CHANNEL
        rescaling = (
            len(self.contrast.recordings) * (0.03 + 4e-6 * samples) if is_computed_again else 0
        )
        boosting = settings.inner_folds * (15 + settings.trials) * (0.006 + 1e-4 * rows)
        relabeling = settings.accuracy_permutations * (0.01 + 1e-4 * rows + 3 * svm_seconds(rows))
        seconds = (stop - start) * (rescaling + 0.08 * rows + boosting + relabeling)
        return Cost(seconds, 300 + 14 * _ROW_MB * rows + 2e-3 * samples, 0.2 * (stop - start))

    @cached_property
    def work(self) -> ShardedWork:
        choices = self.analysis.given(*self.settings.of_a_split)
        pieces = {
            series: Work(choices, len(self.schedule.tested(series)), self.split_cost, False)
            for series in SERIES
        }
        pattern = self.analysis.shard.replace("{contrast}", self.contrast.name)
        return ShardedWork(pattern, pieces, self.settings.shards)

    def describe(self) -> Iterator[str]:
        name, grouping, matched = (
            self.contrast.name,
            self.schedule.grouping,
            self.schedule.rows("matched"),
        )
        sites, sizes = np.unique(grouping.block, return_counts=True)
        if len(sites) > 1:
            counted = listing(f"{site} ({size})" for site, size in zip(sites, sizes, strict=True))
            yield f"Contrast {name}: the sites in column {self.site_column!r} are {counted}."
            if lone := [
                site for site in sites if len(set(grouping.is_case[grouping.block == site])) < 2
            ]:
                yield (
                    f"Contrast {name}: {listing(lone)} holds one group only, and trains no "
                    "classifier."
                )
            held_out = [grouping.block[own][0] for own in self.schedule.tested("sites")]
            if needed := [site for site in sites if site not in held_out]:
                yield f"Contrast {name}: {listing(needed)} is not held out, as too few would train."
        if self.schedule.tested("matched"):
            basis = f"on {listing(self.match_columns)}" if self.match_columns else "at random"
            yield f"Contrast {name}: {matched.sum() // 2} per group are matched {basis}."
        elif self.settings.matched:
            cause = "would hold everybody" if matched.all() else "would be too small to split"
            yield f"Contrast {name}: there is no matched subsample, as it {cause}."

    def check(self) -> None:
        check_design(self.contrast)
        key, grouping, column = (
            f"contrasts.{self.contrast.name}",
            self.schedule.grouping,
            self.site_column,
        )
        sites, sizes = np.unique(grouping.block, return_counts=True)
        uncontrolled = sorted(set(sites) - set(grouping.block[~grouping.is_case]))
        if uncontrolled and self.analysis.layout and self.settings.rescaling != "none":
            raise InputError(
                f"{key}: the site {listing(uncontrolled)} (column {column!r} of {self._table}) has "
                "no controls, to which its rescaling is fitted. Exclude its subjects, or set "
                "multimetric.rescaling to none."
            )
        if not set(grouping.block[grouping.is_case]) & set(grouping.block[~grouping.is_case]):
            raise InputError(
                f"{key}: no site (column {column!r} of {self._table}) has both cases and controls, "
                "so the groups cannot be told from the sites. Add subjects, or join sites."
            )
        if self.settings.combat and sizes.min() < 2:
            raise InputError(
                f"{key}: the site {listing(sites[sizes < 2])} has one subject, and ComBat needs "
                "two. Exclude it, or set multimetric.combat to false."
            )
        if not self.schedule.tested("all"):
            smaller = int(np.bincount(grouping.is_case).min())
            remedy = f"Set it to {grouping.people}" if smaller > FEWEST_TRAINING else "Add subjects"
            raise InputError(
                f"{key} has {group_sizes(self.contrast)}, too few for the splits of "
                f"multimetric.folds ({self.settings.folds}): each must test somebody, and train "
                f"on {FEWEST_TRAINING} per group. {remedy}."
            )
