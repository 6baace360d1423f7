"""Harmonised classification by 101 measures of connectivity (Prado et al. 2023)."""

from coupleflow.workflow.catalogue import Analysis

ANALYSIS = Analysis(
    name="multimetric",
    package=__name__,
    settings="settings:MultimetricSettings",
    plan="plan:MultimetricPlan",
    conclude="findings:conclude",
    section="report:section",
    rules="rules/multimetric.smk",
    demo_config="config/demos/multimetric.yaml",
    write_demo="simulation:write_demo",
)
