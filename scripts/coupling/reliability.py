from coupleflow.storage.tables import write_tables
from coupleflow.workflow.job import job
from coupleflow.workflow.jobs.reliability import study_tables

with job(snakemake):
    write_tables(snakemake.output, study_tables(snakemake.input.halves, snakemake.params.rows))
