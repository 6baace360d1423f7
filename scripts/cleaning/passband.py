from coupleflow.storage.tables import write_json
from coupleflow.workflow.job import job

with job(snakemake):
    write_json(snakemake.output.passband, snakemake.params.passband)
