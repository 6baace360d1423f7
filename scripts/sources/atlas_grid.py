from coupleflow.sources.atlas import atlas_grid
from coupleflow.sources.files import SHELL
from coupleflow.workflow.job import job

with job(snakemake):
    SHELL.save(snakemake.output.shell, atlas_grid(), {})
