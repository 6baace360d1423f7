"""Non-negative PARAFAC of TMS-induced oscillations (Tangwiriyasakul et al. 2019)."""

from coupleflow.workflow.catalogue import Analysis

ANALYSIS = Analysis(
    name="parafac",
    package=__name__,
    settings="settings:ParafacSettings",
    plan="plan:ParafacPlan",
    conclude="findings:conclude",
    section="report:section",
    rules="rules/parafac.smk",
    demo_config="config/demos/parafac.yaml",
    write_demo="simulation:write_demo",
)
