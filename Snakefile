# coupleflow: compare brain-wide M/EEG coupling between groups. See README.md.

from coupleflow.study.analyses import ANALYSES
from coupleflow.study.start import plan_or_exit
from coupleflow.workflow.costs import Cost, raise_memory_per_cpu, requests
from coupleflow.workflow.engine.adapt import adapt
from coupleflow.workflow.environment import is_dry_run, name_the_package, tune_for_short_jobs
from coupleflow.workflow.paths import SHARD, wildcard_patterns
from coupleflow.workflow.run import Run
from coupleflow.workflow.tracking import content_of, revision

# Snakemake would merge this file into the user's config, so it is read only in place of one.
if not workflow.configfiles and "cohorts" not in config:

    configfile: f"{workflow.basedir}/config/demo.yaml"


tune_for_short_jobs()
name_the_package()
PLAN = plan_or_exit(config, workflow.configfiles, workflow.is_main_process, is_dry_run(workflow))
SETTINGS = PLAN.settings
PATHS = PLAN.paths


wildcard_constraints:
    **wildcard_patterns((PLAN.recordings | PLAN.imported).values(), PLAN.entries()),


include: "rules/cleaning.smk"
include: "rules/sources.smk"
include: "rules/coupling.smk"


if SETTINGS.tms:

    include: "rules/tms.smk"


for name in PLAN.analyses:

    include: ANALYSES[name].rules


include: "rules/report.smk"


rule all:
    default_target: True
    input:
        lambda wildcards: PLAN.targets(),


raise_memory_per_cpu(workflow.rules)
RUN = Run(workflow, PLAN, PLAN.targets, ANALYSES)
adapt(RUN)


onstart:
    RUN.start()


onsuccess:
    RUN.succeed()


onerror:
    RUN.fail()
