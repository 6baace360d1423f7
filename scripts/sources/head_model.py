from coupleflow.sources.files import write_head_model
from coupleflow.sources.head_model import template_head_model
from coupleflow.workflow.job import job
from coupleflow.workflow.jobs.sources import once_per_installation

with job(snakemake):
    path, datatype = snakemake.output.head_model, snakemake.wildcards.datatype
    once_per_installation(snakemake, lambda: write_head_model(path, template_head_model(datatype)))
