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
        layout = self.layouts[wildcards["cohort"]]
        return layout.settings | {"position_mm": layout.position_mm}

    def cost(self, wildcards: Wildcards) -> Cost:
        layout = self.layouts[wildcards["cohort"]]
        cells = len(layout.nodes) ** 2
        return Cost(
            3e-7 * len(layout.kinds) * cells, 2e-4 * cells, 2e-6 * len(layout.kinds) * cells
        )

    def costs(self) -> list[Cost]:
        return per_recording(self.recordings, self.cost)

    def check(self, problems: Problems) -> None:
        for layout in self.layouts.values():
            for fault in layout.faults:
                problems.add(fault)
        names: dict[tuple[str, str], list[str]] = {}
        for (cohort, name), recording in self.recordings.items():
            if isinstance(recording, MatrixSet) and recording.fingerprint:
                names.setdefault((cohort, recording.fingerprint), []).append(name)
        for (cohort, _), duplicates in names.items():
            if len(duplicates) > 1:
                problems.add(
                    f"{listing(duplicates)} in {self.plan.cohorts[cohort].root} are duplicates: "
                    "they hold the same matrices, which would leak across folds. List all but one "
                    f"under cohorts.{cohort}.exclude."
                )
