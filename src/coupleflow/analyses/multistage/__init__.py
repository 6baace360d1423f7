"""Multistage classification (Siems et al. 2022)."""

from coupleflow.workflow.catalogue import Analysis

ANALYSIS = Analysis(
    name="multistage",
    package=__name__,
    settings="settings:MultistageSettings",
    plan="plan:MultistagePlan",
    conclude="findings:conclude",
    section="report:section",
    rules="rules/multistage.smk",
    demo_config="config/demo.yaml",
    write_demo="simulation:write_demo",
    classify_with="jobs:classify_with",
)
