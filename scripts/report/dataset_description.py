from coupleflow.storage.description import write_description
from coupleflow.workflow.job import job

with job(snakemake):
    folders = snakemake.params.folders
    write_description(snakemake.output.whole, "coupleflow", folders)
    for path, (name, folder) in zip(snakemake.output.cohorts, folders.items(), strict=True):
        write_description(path, f"coupleflow: {name}", {name: folder})
