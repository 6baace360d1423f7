from coupleflow.analyses.multistage.files import BASIS, FEATURES, REPEATS, RESULT, SCORES, SHARD
from coupleflow.analyses.multistage.jobs import with_node_names
from coupleflow.analyses.multistage.method.controls import control_tables
from coupleflow.analyses.multistage.settings import BaggingSettings
from coupleflow.storage.hdf5 import settings_of
from coupleflow.storage.tables import write_tables
from coupleflow.workflow.job import job

with job(snakemake):
    files = snakemake.input
    settings = settings_of([files.result], snakemake.params.settings)
    tables = control_tables(
        BASIS.load(files.basis),
        FEATURES.load(files.features),
        SCORES.load(files.scores),
        RESULT.load(files.result),
        lambda name: SHARD.load_all(files[name]),
        REPEATS.load_all(files.forest),
        BaggingSettings(**settings["multistage"]),
        settings["seed"],
    )
    write_tables(snakemake.output, with_node_names(tables, settings))
