"""The smallest analysis: how much clean time each group has."""

from coupleflow.workflow.catalogue import Analysis

ANALYSIS = Analysis(
    name="tiny",
    package=__name__,
    settings="settings:TinySettings",
    plan="plan:TinyPlan",
    conclude="findings:conclude",
    section="report:section",
    rules="rules/tiny.smk",
)
