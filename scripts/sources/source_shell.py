from coupleflow.sources.files import SHELL
from coupleflow.sources.shell import source_shell
from coupleflow.workflow.job import job

with job(snakemake):
    given = snakemake.params.settings
    SHELL.save(snakemake.output.shell, source_shell(**given["sources"]), given)
