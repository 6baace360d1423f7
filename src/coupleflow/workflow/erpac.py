"""The inputs, checks and costs of the ERPAC analysis."""

from collections.abc import Iterator

from coupleflow.cohorts.sidecars import match_names
from coupleflow.errors import Problems, listing
from coupleflow.settings.tms import ErpacSettings
from coupleflow.workflow.costs import Cost, Wildcards
from coupleflow.workflow.plan import Plan
from coupleflow.workflow.tms import TrialAnalysisPlan

_FEWEST_SUBJECTS = 3


class ErpacPlan(TrialAnalysisPlan):
    name = "erpac"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.settings.erpac is not None
        self.settings: ErpacSettings = plan.settings.erpac

    def electrodes(self, wildcards: Wildcards) -> list[str]:
        return [*self.settings.electrodes.get(wildcards["contrast"], ())]

    def cost(self, wildcards: Wildcards) -> Cost:
        contrast, panels = self.contrast(wildcards), 2 * len(self.settings.phase_hz)
        values, electrodes = self.contrast_values(contrast), len(self.electrodes(wildcards)) or 60
        shuffles = 2e-5 * len(contrast.members) * panels * electrodes * self.settings.surrogates
        memory_mb = (
            40e-6 * values / len(contrast.members) + 0.05 * panels * self.settings.surrogates
        )
        return Cost(3 + 1e-7 * values + shuffles, 300 + memory_mb)

    def costs(self) -> list[Cost]:
        return [self.cost({"contrast": name}) for name in self.compared]

    def reach(self) -> tuple[float, float]:
        return min(self.settings.phase_hz), self.settings.amplitude_hz[1]

    def describe(self) -> Iterator[str]:
        yield from super().describe()
        if whole := [name for name in self.compared if not self.settings.electrodes.get(name)]:
            yield (
                f"erpac.electrodes names none for {listing(whole)}, so the local analyses take the "
                "mean of all."
            )

    def check(self, problems: Problems) -> None:
        for name, contrast in self.compared.items():
            with problems.collect():
                self.check_pairs(contrast, _FEWEST_SUBJECTS, self.settings.amplitude_hz[1])
            wanted = self.electrodes({"contrast": name})
            for header in self.plan.headers.readable(contrast.recordings).values():
                if missing := sorted({*wanted} - {*match_names(wanted, [*header.channel_names])}):
                    problems.add(
                        f"erpac.electrodes.{name}: {header.path} has no {listing(missing)}. Choose "
                        f"from {listing(header.channel_names, 70)}."
                    )
                    break
