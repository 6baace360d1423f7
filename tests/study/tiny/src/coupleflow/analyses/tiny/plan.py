from coupleflow.workflow.analysis import AnalysisPlan
from coupleflow.workflow.costs import Cost
from coupleflow.workflow.part import per_contrast


class TinyPlan(AnalysisPlan):
    def reported(self):
        return ["statistics.json"]

    def cost(self, wildcards):
        return Cost(seconds=3600 * len(self.contrast(wildcards).members))

    def costs(self):
        return per_contrast(self.compared, self.cost)
