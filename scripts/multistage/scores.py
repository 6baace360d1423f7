from coupleflow.analyses.multistage.files import FEATURES, SCORES, SHARD
from coupleflow.analyses.multistage.method.scores import merge_nulls
from coupleflow.analyses.multistage.settings import NULLS, BaggingSettings
from coupleflow.storage.hdf5 import settings_of
from coupleflow.workflow.job import job

with job(snakemake):
    files = snakemake.input
    settings = settings_of([files.features], snakemake.params.settings)
    scores = merge_nulls(
        FEATURES.load(files.features).sample,
        {null: SHARD.load_all(files[null]) for null in NULLS},
        BaggingSettings(**settings["multistage"]),
        settings["seed"],
    )
    SCORES.save(snakemake.output.scores, scores, settings)
