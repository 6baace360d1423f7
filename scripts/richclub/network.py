from coupleflow.analyses.richclub.files import MODE_SHARD, NETWORK
from coupleflow.analyses.richclub.jobs import usable_bands
from coupleflow.analyses.richclub.method.network import network_of
from coupleflow.analyses.richclub.settings import RichClubSettings
from coupleflow.cleaning.files import CLEANING
from coupleflow.storage.hdf5 import settings_of
from coupleflow.workflow.job import job

with job(snakemake):
    files, params = snakemake.input, snakemake.params
    provenance = settings_of(files.shards[:1], params.settings)
    bands, fingerprint = usable_bands(files, CLEANING.load(files.cleaning), params.mode_settings)
    network = network_of(
        MODE_SHARD.load_all(files.shards),
        fingerprint,
        bands,
        RichClubSettings(**provenance["richclub"]),
        provenance["seed"],
        snakemake.wildcards.name,
    )
    NETWORK.save(snakemake.output.network, network, provenance)
