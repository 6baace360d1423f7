from coupleflow.sources.files import ANATOMY, SHELL, write_head_model
from coupleflow.sources.warp import subject_anatomy
from coupleflow.workflow.job import job
from coupleflow.workflow.jobs.anatomy import read_subject

with job(snakemake, about=snakemake.wildcards.person):
    shell = SHELL.load(snakemake.input.shell)
    subject = read_subject(dict(snakemake.input.items()), shell)
    anatomy, head_model = subject_anatomy(subject, shell, snakemake.wildcards.datatype)
    ANATOMY.save(snakemake.output.anatomy, anatomy, SHELL.settings(snakemake.input.shell))
    write_head_model(snakemake.output.head_model, head_model)
