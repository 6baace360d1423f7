from coupleflow.analyses.parafac.files import SPECTRA
from coupleflow.analyses.parafac.method.ranks import rank_table
from coupleflow.analyses.parafac.method.spectra import stack
from coupleflow.storage.tables import write_table
from coupleflow.workflow.job import job

with job(snakemake):
    given, spectra = snakemake.params.settings, stack([*map(SPECTRA.load, snakemake.input.spectra)])
    own = given["parafac"]
    table = rank_table(spectra.values, own["highest_rank"], own["starts"], given["seed"])
    write_table(snakemake.output.ranks, table)
