from coupleflow.storage.tables import write_json
from coupleflow.study.summary import summary_of
from coupleflow.workflow.job import job

with job(snakemake):
    write_json(snakemake.output.summary, summary_of(snakemake.params.context))
