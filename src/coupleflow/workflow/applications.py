"""The subjects that a saved model is applied to, and whether it fits them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from coupleflow.cohorts.bids import Recording
from coupleflow.cohorts.text import fold
from coupleflow.cohorts.traits import covariates_like
from coupleflow.errors import InputError, listing
from coupleflow.settings.matching import OF_A_MODEL, require_same_making
from coupleflow.storage.multistage import MODEL
from coupleflow.workflow import multistage_costs
from coupleflow.workflow.costs import Cost
from coupleflow.workflow.plan import Plan


@dataclass(frozen=True)
class _Row:
    subject: str
    # The value of the entity that told the model's groups apart.
    condition: str
    recordings: tuple[Recording, ...]


class Application:
    def __init__(self, plan: Plan, name: str) -> None:
        settings = plan.settings.apply[name]
        self.plan, self.key = plan, f"apply.{name}"
        self.model = str(Path(settings.model).expanduser())
        self.contrast = plan.contrasts.get(settings.contrast or "")
        self.cohort = plan.cohorts[self.contrast.cohort if self.contrast else str(settings.cohort)]

    def _stored(self, name: str) -> Any:
        return MODEL.read(self.model, name, None)

    @cached_property
    def _rows(self) -> list[_Row]:
        """A model of two conditions must not be given their average."""
        if self.contrast:
            return [_Row(each.subject, "", each.recordings) for each in self.contrast.members]
        entity = self._stored("entity")
        rows: dict[tuple[str, str], list[Recording]] = {}
        for recording in self.cohort.recordings:
            # Named conditions belong to the model's own study, so each recording stands alone.
            condition = (
                recording.name
                if entity == "condition"
                else (entity and recording.entity(entity)) or ""
            )
            rows.setdefault((recording.subject, condition), []).append(recording)
        return [_Row(*key, tuple(own)) for key, own in rows.items()]

    @property
    def _recordings(self) -> list[Recording]:
        return [recording for row in self._rows for recording in row.recordings]

    @property
    def coupling(self) -> list[str]:
        return self.plan.outputs(self.plan.paths.coupling, self.cohort.name, self._recordings)

    def rows(self) -> dict[str, Any]:
        subjects = [row.subject for row in self._rows]
        columns, levels = (self._stored(name).tolist() for name in ("covariate", "covariate_level"))
        terms = [*zip(columns, levels, strict=True)]
        covariates = covariates_like(terms, self.cohort.participants, subjects, self.key)
        return {
            "subject": subjects,
            "condition": [row.condition for row in self._rows],
            "is_case": [each.is_case for each in self.contrast.members] if self.contrast else None,
            "counts": [len(row.recordings) for row in self._rows],
            "covariates": [covariates.row(subject) for subject in subjects],
        }

    @property
    def cost(self) -> Cost:
        sources, frequencies = (
            self.plan.settings.sources.points,
            self.plan.settings.coupling.frequencies,
        )
        reading = multistage_costs.projection_cost(
            len(self._rows), sources, 2 * len(frequencies), 0
        )
        return Cost(reading.seconds, reading.memory_mb + 3e-6 * Path(self.model).stat().st_size)

    def check(self) -> None:
        if not Path(self.model).is_file():
            raise InputError(
                f"{self.key}.model: {self.model} does not exist. Name the "
                "multistage/<contrast>/model.h5 of a finished run."
            )
        study = self.plan.settings.without(*["cleaning"] * self.cohort.is_cleaned)
        require_same_making(MODEL.settings(self.model), study, OF_A_MODEL, "model", self.model)
        self.rows()
        if self.contrast is None:
            return
        groups = self.plan.settings.contrasts[self.contrast.name]
        case, control = self._stored("case"), self._stored("control")
        is_crossed = fold(groups.case) == fold(control) or fold(groups.control) == fold(case)
        if is_crossed and (groups.case, groups.control) != (case, control):
            raise InputError(
                f"{self.key}: the model calls {case!r} cases and {control!r} controls, but "
                f"contrasts.{self.contrast.name} has {groups.case!r} and {groups.control!r}. "
                "Swap its case and control."
            )
        trained_on = set(self._stored("recording_fingerprint"))
        if both := self.plan.headers.copies_among(self._recordings, trained_on):
            raise InputError(
                f"{self.key}: the model was trained on {listing(both, 3)}, so they cannot "
                "validate it. List them under their cohort's exclude."
            )
