"""The inputs, settings and costs of each job of the multistage analysis."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupleflow.analyses.multistage.schedule import (
    Series,
    accuracy_series,
    accuracy_stages,
    control_series,
    null_series,
)
from coupleflow.cohorts.bids import Recording
from coupleflow.cohorts.contrasts import Contrast, Member
from coupleflow.coupling.records import MEASURES
from coupleflow.errors import Problems
from coupleflow.settings.multistage import NULLS
from coupleflow.stats.folds import assign_folds
from coupleflow.workflow import multistage_costs as estimate
from coupleflow.workflow.analysis import AnalysisPlan
from coupleflow.workflow.costs import Cost, Wildcards
from coupleflow.workflow.multistage_checks import check_multistage
from coupleflow.workflow.plan import Plan
from coupleflow.workflow.shards import ShardedWork, Work

_SCORING = ("bags", "bag_size", "svm_c", "top_share", "selection")


class MultistagePlan(AnalysisPlan):
    name = "multistage"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.settings.multistage is not None
        self.settings = plan.settings.multistage
        self.reference = plan.cohorts.get(self.settings.reference or "")
        self.has_own_basis = self.settings.reference is None
        self.shard = self.path("shards/{series}-{digest}/blocks-{start}-{stop}.h5")
        self.matrices = len(MEASURES) * len(plan.settings.coupling.frequencies)
        self.contrasts = {name: ContrastPlan(self, own) for name, own in plan.contrasts.items()}

    def check(self, problems: Problems) -> None:
        check_multistage(self, problems)

    def describe(self) -> Iterator[str]:
        for name, own in self.contrasts.items() if self.has_own_basis else ():
            yield (
                f"Contrast {name}: no reference, so each fold finds {own.components} components in "
                "its own subjects."
            )

    @property
    def basis(self) -> str:
        if self.settings.reference is None:
            return self.path("basis.h5")
        saved = str(Path(self.settings.reference).expanduser())
        return self.plan.paths.basis if self.reference else saved

    @property
    def score_settings(self) -> dict[str, Any]:
        return self.given(*_SCORING, "permutations", "shadow_repeats")

    def of(self, wildcards: Wildcards) -> "ContrastPlan":
        return self.contrasts[wildcards["contrast"]]

    def coupling(self, wildcards: Wildcards) -> list[str]:
        return self.of(wildcards).files(self.plan.paths.coupling)

    def cleaning(self, wildcards: Wildcards) -> list[str]:
        return self.of(wildcards).files(self.plan.paths.cleaning)

    def control_coupling(self, wildcards: Wildcards) -> list[str]:
        return self.of(wildcards).files(self.plan.paths.coupling, controls_only=True)

    def control_counts(self, wildcards: Wildcards) -> list[int]:
        return [len(each.recordings) for each in self.of(wildcards).members(controls_only=True)]

    def components(self, wildcards: Wildcards) -> int:
        return self.of(wildcards).components if self.has_own_basis else self.settings.components

    def _basis_subjects(self, wildcards: Wildcards) -> list[tuple[Recording, ...]]:
        if self.reference:
            return [tuple(own) for own in self.reference.subjects.values()]
        return [member.recordings for member in self.of(wildcards).members()]

    def basis_coupling(self, wildcards: Wildcards) -> list[str]:
        if self.reference is None:
            return self.coupling(wildcards)
        pattern = self.plan.paths.coupling
        return self.plan.outputs(pattern, self.reference.name, self.reference.recordings)

    def basis_counts(self, wildcards: Wildcards) -> list[int]:
        return [len(own) for own in self._basis_subjects(wildcards)]

    def basis_fingerprints(self, wildcards: Wildcards) -> list[str]:
        subjects = self._basis_subjects(wildcards)
        return [*self.plan.headers.fingerprints(each for own in subjects for each in own)]

    def clinical_scores(self, wildcards: Wildcards) -> dict[str, list[float | None]]:
        contrast = self.of(wildcards).contrast
        return {
            name: [scores.get(member.subject) for member in contrast.members]
            for name, scores in contrast.traits.clinical_scores.items()
        }

    def about_model(self, wildcards: Wildcards) -> dict[str, Any]:
        contrast = self.of(wildcards).contrast
        groups, terms = (
            self.plan.settings.contrasts[contrast.name],
            contrast.traits.covariates.terms,
        )
        return {
            "case": groups.case,
            "control": groups.control,
            "entity": groups.entity or "",
            "covariate": [column for column, _ in terms],
            "covariate_level": [level for _, level in terms],
            "recording_fingerprint": [*self.plan.headers.fingerprints(contrast.recordings)],
        }

    def shards(self, name: str) -> Any:
        """An input function for all shards of one piece of work, if the config asks for it."""
        return lambda wildcards: self.of(wildcards).work.paths(name)

    def first_accuracy_shards(self, wildcards: Wildcards) -> list[str]:
        is_first = wildcards["series"] == "accuracy"
        return [] if is_first else self.of(wildcards).work.paths("accuracy")

    def control_shards(self, wildcards: Wildcards) -> dict[str, list[str]]:
        own = self.of(wildcards)
        return {series.name: own.work.paths(series.name) for series in own.controls}

    def shard_choices(self, wildcards: Wildcards) -> dict[str, Any]:
        return self.of(wildcards).work.pieces[wildcards["series"]].choices

    def shard_cost(self, wildcards: Wildcards) -> Cost:
        return self.of(wildcards).work.cost(wildcards)

    def shard_threads(self, wildcards: Wildcards) -> int:
        return self.of(wildcards).work.threads(wildcards)

    def projection_cost(self, subjects: int, components: int) -> Cost:
        sources = self.plan.settings.sources.points
        return estimate.projection_cost(subjects, sources, self.matrices, components)

    def basis_cost(self, wildcards: Wildcards) -> Cost:
        subjects = len(self._basis_subjects(wildcards))
        return self.projection_cost(subjects, self.components(wildcards))

    def cost(self, step: str) -> Any:
        return lambda wildcards: self.of(wildcards).step_costs[step]

    def costs(self) -> list[Cost]:
        costs = [self.basis_cost({})] if self.reference else []
        for name, own in self.contrasts.items():
            costs += [self.basis_cost({"contrast": name})] if self.has_own_basis else []
            costs += [*own.step_costs.values(), *own.work.all_costs()]
        return costs


class ContrastPlan:
    def __init__(self, analysis: MultistagePlan, contrast: Contrast) -> None:
        self.analysis, self.contrast, self.settings = analysis, contrast, analysis.settings
        self.grouping = contrast.grouping
        seed = analysis.plan.settings.seed
        self.fold: NDArray[np.int64] = assign_folds(self.grouping, self.settings.folds, seed)
        self.components = self.settings.components
        if analysis.has_own_basis:
            fewest_training = len(self.fold) - int(np.bincount(self.fold).max())
            self.components = max(1, min(self.components, fewest_training - 1))
        self.features = analysis.matrices * self.components
        folds = int(self.fold.max())
        self.nulls = {
            null: null_series(null, self.settings, self.features, folds) for null in NULLS
        }
        self.controls = control_series(self.settings, self.features)

    def members(self, controls_only: bool = False) -> list[Member]:
        return [each for each in self.contrast.members if not (controls_only and each.is_case)]

    def files(self, pattern: str, controls_only: bool = False) -> list[str]:
        recordings = [each for member in self.members(controls_only) for each in member.recordings]
        return self.analysis.plan.outputs(pattern, self.contrast.cohort, recordings)

    @cached_property
    def _size(self) -> estimate.Size:
        folds_with_a_basis = int(self.fold.max()) * self.analysis.has_own_basis
        is_paired = bool(self.grouping.is_paired.any())
        return estimate.Size(len(self.grouping), self.features, is_paired, folds_with_a_basis)

    @cached_property
    def work(self) -> ShardedWork:
        settings, seed = self.settings, self.analysis.plan.settings.seed
        pieces = {each.name: self._bagging(each) for each in (*self.nulls.values(), *self.controls)}
        series = accuracy_series(settings, self.features, int(self.fold.max()))
        cost = partial(estimate.accuracy_cost, self._size, series)
        for stage, labelings in accuracy_stages(settings).items():
            pieces[stage] = Work(self._accuracy_choices, len(labelings), cost)
        if controls := settings.controls:
            pieces["forest"] = Work(
                {"seed": seed, "forest": controls.only("forest_folds", "forest_trees")},
                controls.forest_repeats,
                partial(estimate.forest_cost, self._size, controls),
                uses_threads=False,
            )
        pattern = self.analysis.shard.replace("{contrast}", self.contrast.name)
        return ShardedWork(pattern, pieces, settings.shards)

    @property
    def _accuracy_choices(self) -> dict[str, Any]:
        keys = (*_SCORING, "fdr", "muscle_hz")
        if self.settings.accuracy_permutations == "auto":
            return self.analysis.given(*keys, "permutations", "shadow_repeats")
        rounds = "shadow_repeats" if self.settings.selection == "shadow" else "permutations"
        given = self.analysis.given(*keys, rounds)
        # Any number asks for the same work. Leaving the true one out lets a larger one add shards.
        return given | {"multistage": given["multistage"] | {"accuracy_permutations": 1}}

    def _bagging(self, series: Series) -> Work:
        return Work(
            {"seed": self.analysis.plan.settings.seed, "series": series.choices},
            series.blocks,
            partial(estimate.shard_cost, self._size, series),
            uses_threads=series.classifier != "tree",
        )

    @cached_property
    def step_costs(self) -> dict[str, Cost]:
        analysis, size = self.analysis, self._size
        projection = replace(analysis.projection_cost(size.rows, self.components), disk_mb=0)
        with_basis = Cost(1, analysis.projection_cost(0, self.components).memory_mb + size.table_mb)
        folds = int(self.fold.max())
        shards = [self.work.costs(name) for name in self.nulls]
        scores = estimate.scores_cost(size, [*self.nulls.values()], shards)
        sources, permutations = (
            analysis.plan.settings.sources.points,
            self.settings.edges.permutations,
        )
        costs = {
            "features": projection + estimate.fold_bases_cost(size, analysis.matrices),
            "edges": estimate.edges_cost(size.rows, sources, analysis.matrices, permutations),
            "scores": scores,
            "result": with_basis
            + estimate.result_cost(size, folds, scores, self.settings.baseline_permutations),
            "maps": with_basis,
            "model": with_basis,
            "confidence": Cost(0.1 * size.rows, size.table_mb + 100),
        }
        if self.settings.controls:
            costs["controls"] = costs["result"]
            subjects = len(analysis.reference.subjects) if analysis.reference else 0
            costs["similarity"] = replace(
                analysis.projection_cost(subjects + size.rows, 0), disk_mb=0
            )
        return costs
