from coupleflow.sources.files import SHELL
from coupleflow.sources.shell import source_shell
from coupleflow.workflow.job import job
from coupleflow.workflow.jobs.sources import once_per_installation

with job(snakemake):
    path, settings = snakemake.output.shell, snakemake.params.settings
    once_per_installation(
        snakemake, lambda: SHELL.save(path, source_shell(**settings["sources"]), settings)
    )
