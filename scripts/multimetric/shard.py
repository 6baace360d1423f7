from coupleflow.analyses.multimetric.files import SPLITS
from coupleflow.analyses.multimetric.jobs import open_contrast
from coupleflow.analyses.multimetric.method.validation import Validation
from coupleflow.workflow.job import blocks_of, job, progress_log

with job(snakemake):
    params = snakemake.params
    cohort, schedule, provenance = open_contrast(snakemake.input, params.design, params.settings)
    validation = Validation(cohort, schedule, snakemake.wildcards.series)
    splits = validation.compute(*blocks_of(snakemake.wildcards), progress_log())
    SPLITS.save(snakemake.output.shard, splits, provenance)
