from coupleflow.analyses.multistage.files import FEATURES, RESULT
from coupleflow.analyses.multistage.method.confidence import confidence_tables
from coupleflow.storage.tables import write_tables
from coupleflow.workflow.job import job

with job(snakemake):
    files = snakemake.input
    settings = RESULT.settings(files.result)
    tables = confidence_tables(
        FEATURES.load(files.features),
        RESULT.load(files.result),
        snakemake.params.scores,
        settings["multistage"]["bag_size"],
        settings["seed"],
    )
    write_tables(snakemake.output, tables)
