"""The inputs, checks and costs of each job of the PARAFAC analysis."""

from pathlib import Path

import numpy as np

from coupleflow.analyses.parafac.spectra import axes_of
from coupleflow.errors import InputError, Problems, listing
from coupleflow.settings.tms import ParafacSettings
from coupleflow.storage.tms import PARAFAC
from coupleflow.workflow.costs import Cost, Wildcards
from coupleflow.workflow.plan import Plan
from coupleflow.workflow.tms import TrialAnalysisPlan

_FEWEST_SUBJECTS = 3
SPECTRA_KEYS = ("frequency_hz", "time_s", "baseline_s", "cycles")


class ParafacPlan(TrialAnalysisPlan):
    """In the paths of a model's files, the wildcard `contrast` is the model's name."""

    name = "parafac"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.settings.parafac is not None
        self.settings: ParafacSettings = plan.settings.parafac
        self.models = plan.settings.parafac_models
        self.saved = (
            [str(Path(self.settings.profiles).expanduser())] if self.settings.profiles else []
        )

    def spectra(self, wildcards: Wildcards) -> list[str]:
        return [
            self.plan.paths.spectra_of_contrast.format(contrast=own)
            for own in self.models[wildcards["contrast"]]
        ]

    def conditions(self, wildcards: Wildcards) -> dict[str, list[str]]:
        """By contrast of the model: after, and before."""
        groups = self.plan.settings.contrasts
        return {
            own: [groups[own].case, groups[own].control]
            for own in self.models[wildcards["contrast"]]
        }

    def _tensor_values(self, contrasts: list[str]) -> float:
        header = self.plan.headers.get(self.compared[contrasts[0]].recordings[0])
        cells = sum(len(self.compared[own].members) for own in contrasts)
        return (
            (header.channels if header else 0)
            * cells
            * float(np.prod([len(own) for own in axes_of(self.settings)]))
        )

    def spectra_cost(self, wildcards: Wildcards) -> Cost:
        contrast = self.contrast(wildcards)
        values, tensor = self.contrast_values(contrast), self._tensor_values([contrast.name])
        return Cost(
            1e-7 * values,
            300 + 30e-6 * values / len(contrast.members) + 12e-6 * tensor,
            4e-6 * tensor,
        )

    def model_cost(self, wildcards: Wildcards) -> Cost:
        values = self._tensor_values(self.models[wildcards["contrast"]])
        return Cost(
            3 + 1e-7 * values * self.settings.rank * self.settings.starts, 300 + 40e-6 * values
        )

    def ranks_cost(self, wildcards: Wildcards) -> Cost:
        one = self.model_cost(wildcards)
        return Cost(one.seconds * self.settings.highest_rank**2 / self.settings.rank, one.memory_mb)

    def costs(self) -> list[Cost]:
        steps = (self.model_cost, *([] if self.saved else [self.ranks_cost]))
        costs = [self.spectra_cost({"contrast": name}) for name in self.compared]
        return costs + [step({"contrast": name}) for name in self.models for step in steps]

    def reach(self) -> tuple[float, float]:
        return self.settings.frequency_hz

    def check(self, problems: Problems) -> None:
        for contrast in self.compared.values():
            with problems.collect():
                # Even one new subject can be projected.
                self.check_pairs(
                    contrast, 1 if self.saved else _FEWEST_SUBJECTS, self.settings.frequency_hz[1]
                )
        for name, contrasts in self.models.items():
            known = [self.compared[own] for own in contrasts if own in self.compared]
            subjects = [{(own.cohort, member.subject) for member in own.members} for own in known]
            for contrast, own in zip(known, subjects, strict=True):
                if lacking := sorted(subject for _, subject in set().union(*subjects) - own):
                    problems.add(
                        f"The parafac model {name} needs all its conditions of every subject, but "
                        f"{listing(lacking)} has none of contrasts.{contrast.name}. List them "
                        "under their cohort's exclude."
                    )
        for path in self.saved:
            with problems.collect():
                self._check_saved(path)

    def _check_saved(self, path: str) -> None:
        if not Path(path).is_file():
            raise InputError(
                f"parafac.profiles: {path} does not exist. Name the parafac/<model>/model.h5 of a "
                "finished run."
            )
        saved, own = PARAFAC.settings(path), self.plan.settings.only()
        keys = [*(("parafac", key) for key in SPECTRA_KEYS), ("tms", "reference")]
        if differing := [
            f"{section}.{key} is {own[section][key]}, but {saved[section][key]} there"
            for section, key in keys
            if saved[section][key] != own[section][key]
        ]:
            raise InputError(
                f"parafac.profiles: {path} does not fit this config: {'; '.join(differing)}. Use "
                "its settings."
            )
