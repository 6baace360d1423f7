"""The analyses that a config asks for."""

from functools import cache

from coupleflow.workflow.analysis import AnalysisPlan
from coupleflow.workflow.erpac import ErpacPlan
from coupleflow.workflow.multimetric import MultimetricPlan
from coupleflow.workflow.multistage import MultistagePlan
from coupleflow.workflow.parafac import ParafacPlan
from coupleflow.workflow.plan import Plan
from coupleflow.workflow.richclub import RichClubPlan
from coupleflow.workflow.tms import TmsPlan

_PLANS: tuple[type[AnalysisPlan], ...] = (
    MultistagePlan,
    MultimetricPlan,
    RichClubPlan,
    TmsPlan,
    ErpacPlan,
    ParafacPlan,
)


@cache
def analyses_of(plan: Plan) -> dict[str, AnalysisPlan]:
    return {kind.name: kind(plan) for kind in _PLANS if getattr(plan.settings, kind.name)}
