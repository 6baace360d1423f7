"""Ridge on each view of the data, stacked inside the training folds."""

from coupleflow.workflow.catalogue import Analysis

ANALYSIS = Analysis(
    name="stacking",
    package=__name__,
    settings="settings:StackingSettings",
    plan="plan:StackingPlan",
    conclude="findings:conclude",
    section="report:section",
    rules="rules/stacking.smk",
    classify_with="jobs:classify_with",
)
