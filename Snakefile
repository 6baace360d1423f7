# coupleflow: compare brain-wide M/EEG coupling between groups. See README.md.

import time

from coupleflow.storage.paths import SHARD_JOB, WILDCARDS
from coupleflow.workflow.analyses import analyses_of
from coupleflow.workflow.costs import Cost, requests
from coupleflow.workflow.environment import is_dry_run, keep_going, tune_for_short_jobs
from coupleflow.workflow.job import repeat_errors
from coupleflow.workflow.start import plan_or_exit

# Snakemake would merge this file into the user's own, so it is read only in place of one.
if not workflow.configfiles and "cohorts" not in config:

    configfile: f"{workflow.basedir}/config/demo.yaml"


tune_for_short_jobs()
STARTED = time.time()
PLAN = plan_or_exit(config, workflow.configfiles, workflow.is_main_process, is_dry_run(workflow))
SETTINGS = PLAN.settings
PATHS = PLAN.paths
ANALYSES = analyses_of(PLAN)
# Each rules file adds the files that the report reads, and the other files that a run must leave.
REPORT_INPUTS = {}
FURTHER_OUTPUTS = []


wildcard_constraints:
    **WILDCARDS,


include: "rules/cleaning.smk"
include: "rules/sources.smk"
include: "rules/coupling.smk"


if SETTINGS.multistage:

    include: "rules/multistage.smk"
    include: "rules/multistage_interpretation.smk"

    if SETTINGS.multistage.controls:

        include: "rules/multistage_controls.smk"


for name in ("multimetric", "richclub", "tms", "erpac", "parafac", "apply"):
    if getattr(SETTINGS, name):

        include: f"rules/{name}.smk"


include: "rules/report.smk"


rule all:
    default_target: True
    input:
        PATHS.report,
        FURTHER_OUTPUTS,
        *REPORT_INPUTS.values(),


onstart:
    keep_going(workflow)


onsuccess:
    if os.path.exists(PATHS.report):
        print(f"Report: {os.path.abspath(PATHS.report)}")


onerror:
    repeat_errors(PATHS.logs, STARTED)
