from coupleflow.analyses.stacking.files import SHARD
from coupleflow.analyses.stacking.jobs import validation_of
from coupleflow.storage.hdf5 import settings_of
from coupleflow.workflow.job import blocks_of, job, progress_log

with job(snakemake):
    settings = settings_of([snakemake.input.features], snakemake.params.settings)
    validation = validation_of(snakemake.input.features, settings)
    shard = validation.compute(*blocks_of(snakemake.wildcards), progress_log())
    SHARD.save(snakemake.output.shard, shard, settings)
