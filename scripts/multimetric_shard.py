from coupleflow.analyses.multimetric.validation import Validation
from coupleflow.storage.multimetric import SPLITS
from coupleflow.workflow.job import blocks_of, job, progress_log
from coupleflow.workflow.multimetric_jobs import open_contrast

with job(snakemake):
    params = snakemake.params
    cohort, schedule, given = open_contrast(snakemake.input, params.design, params.settings)
    validation = Validation(cohort, schedule, snakemake.wildcards.series)
    splits = validation.compute(*blocks_of(snakemake.wildcards), progress_log())
    SPLITS.save(snakemake.output.shard, splits, given)
