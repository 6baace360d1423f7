from coupleflow.analyses.multistage.files import FEATURES, SHARD
from coupleflow.analyses.multistage.method.bagging import Bagging
from coupleflow.analyses.multistage.method.schedule import Series
from coupleflow.storage.hdf5 import settings_of
from coupleflow.workflow.job import blocks_of, job, progress_log

with job(snakemake):
    settings = settings_of([snakemake.input.features], snakemake.params.settings)
    sample = FEATURES.load(snakemake.input.features).sample
    bagging = Bagging(sample, Series(**settings["series"]), settings["seed"])
    shard = bagging.count(*blocks_of(snakemake.wildcards), snakemake.threads, progress_log())
    SHARD.save(snakemake.output.shard, shard, settings)
