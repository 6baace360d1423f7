"""Dominant coupling modes and rich clubs (Antonakakis et al. 2017)."""

from coupleflow.workflow.catalogue import Analysis

ANALYSIS = Analysis(
    name="richclub",
    package=__name__,
    settings="settings:RichClubSettings",
    plan="plan:RichClubPlan",
    conclude="findings:conclude",
    section="report:section",
    rules="rules/richclub.smk",
    demo_config="config/demos/richclub.yaml",
    write_demo="simulation:write_demo",
)
