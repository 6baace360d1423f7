from coupleflow.analyses.richclub.network import network_of
from coupleflow.settings.richclub import RichClubSettings
from coupleflow.storage.hdf5 import settings_of
from coupleflow.storage.recordings import CLEANING
from coupleflow.storage.richclub import MODE_SHARD, NETWORK
from coupleflow.workflow.job import job
from coupleflow.workflow.richclub_jobs import usable_bands

with job(snakemake):
    files, params = snakemake.input, snakemake.params
    given = settings_of(files.shards[:1], params.settings)
    bands, fingerprint = usable_bands(files, CLEANING.load(files.cleaning), params.mode_settings)
    network = network_of(
        MODE_SHARD.each(files.shards),
        fingerprint,
        bands,
        RichClubSettings(**given["richclub"]),
        given["seed"],
        snakemake.wildcards.name,
    )
    NETWORK.save(snakemake.output.network, network, given)
