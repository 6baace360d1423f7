"""Classify other subjects with the saved model of any analysis."""

from coupleflow.workflow.catalogue import Analysis

ANALYSIS = Analysis(
    name="apply",
    package=__name__,
    settings="settings:ApplySettings",
    plan="plan:ApplyPlan",
    conclude="findings:conclude",
    section="report:section",
    rules="rules/apply.smk",
)
