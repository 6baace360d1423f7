"""The checks and costs of each job that imports a recording's matrices."""

from typing import Any

from coupleflow.cohorts.matrices import MatrixLayout, MatrixSet
from coupleflow.errors import Problems, listing
from coupleflow.workflow.costs import Cost, Wildcards
from coupleflow.workflow.part import PartPlan, per_recording
from coupleflow.workflow.plan import Plan


class MatricesPlan(PartPlan):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan, plan.imported)
        self.layouts = {cohort: self._layout(cohort) for cohort, _ in self.recordings}

    def _layout(self, cohort: str) -> MatrixLayout:
        layout = self.plan.cohorts[cohort].layout
        assert layout
        return layout

    def files(self, wildcards: Wildcards) -> list[str]:
        return [*map(str, self.plan.recording(wildcards).files())]

    def layout(self, wildcards: Wildcards) -> dict[str, Any]:
        own = self.layouts[wildcards["cohort"]]
        return own.settings | {"position_mm": own.position_mm}

    def cost(self, wildcards: Wildcards) -> Cost:
        own = self.layouts[wildcards["cohort"]]
        cells = len(own.nodes) ** 2
        return Cost(3e-7 * len(own.kinds) * cells, 2e-4 * cells, 2e-6 * len(own.kinds) * cells)

    def costs(self) -> list[Cost]:
        return per_recording(self.recordings, self.cost)

    def check(self, problems: Problems) -> None:
        for own in self.layouts.values():
            for fault in own.faults:
                problems.add(fault)
        names: dict[tuple[str, str], list[str]] = {}
        for (cohort, name), each in self.recordings.items():
            if isinstance(each, MatrixSet) and each.fingerprint:
                names.setdefault((cohort, each.fingerprint), []).append(name)
        for (cohort, _), alike in names.items():
            if len(alike) > 1:
                problems.add(
                    f"{listing(alike)} in {self.plan.cohorts[cohort].root} are duplicates: they "
                    "hold the same matrices, which would leak across folds. List all but one "
                    f"under cohorts.{cohort}.exclude."
                )
