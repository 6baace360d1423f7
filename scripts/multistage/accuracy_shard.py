from coupleflow.analyses.multistage.files import FEATURES, REPEATS
from coupleflow.analyses.multistage.method.accuracy_null import AccuracyNull
from coupleflow.analyses.multistage.settings import BaggingSettings
from coupleflow.storage.hdf5 import settings_of
from coupleflow.workflow.job import blocks_of, job, progress_log

with job(snakemake):
    files, wildcards = snakemake.input, snakemake.wildcards
    settings = settings_of([files.features], snakemake.params.settings)
    bagging_settings = BaggingSettings(**settings["multistage"])
    null = AccuracyNull(FEATURES.load(files.features), bagging_settings, settings["seed"])
    repeats = null.compute(
        wildcards.series,
        REPEATS.load_all(files.first_stage),
        *blocks_of(wildcards),
        snakemake.threads,
        progress_log(),
    )
    REPEATS.save(snakemake.output.shard, repeats, settings)
