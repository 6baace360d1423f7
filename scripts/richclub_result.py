from coupleflow.analyses.richclub.features import describe
from coupleflow.analyses.richclub.summary import summarise
from coupleflow.settings.richclub import RichClubSettings
from coupleflow.stats.grouping import Grouping
from coupleflow.storage.hdf5 import checked_settings
from coupleflow.storage.recordings import per_subject, quality_table
from coupleflow.storage.richclub import NETWORK
from coupleflow.storage.tables import write_json, write_tables
from coupleflow.workflow.job import job

with job(snakemake):
    files, params = snakemake.input, snakemake.params
    given, paths = (
        checked_settings(files.network, params.settings),
        per_subject(files.network, params.counts),
    )
    summary, tables = summarise(
        [[describe(NETWORK.load(path)) for path in own] for own in paths],
        NETWORK.read(files.network[0], "graph", None).tolist(),
        Grouping.of(**params.rows),
        quality_table(files.cleaning, params.counts),
        RichClubSettings(**given["richclub"]),
        given["seed"],
    )
    write_tables(snakemake.output, tables)
    write_json(snakemake.output.summary, summary)
