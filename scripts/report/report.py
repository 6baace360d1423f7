from coupleflow.study.page import write_report
from coupleflow.workflow.job import job

with job(snakemake):
    write_report(snakemake.output, snakemake.params.overview, snakemake.input)
