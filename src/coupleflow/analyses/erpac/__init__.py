"""Event-related phase-amplitude coupling after TMS (Glim et al. 2019)."""

from coupleflow.workflow.catalogue import Analysis

ANALYSIS = Analysis(
    name="erpac",
    package=__name__,
    settings="settings:ErpacSettings",
    plan="plan:ErpacPlan",
    conclude="findings:conclude",
    section="report:section",
    rules="rules/erpac.smk",
    demo_config="config/demos/erpac.yaml",
    write_demo="simulation:write_demo",
)
