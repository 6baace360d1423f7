import mne

from coupleflow.sources.files import ANATOMY, SHELL
from coupleflow.sources.warp import subject_anatomy
from coupleflow.storage.atomic import atomic_path
from coupleflow.workflow.job import job
from coupleflow.workflow.jobs.anatomy import read_subject

with job(snakemake, about=snakemake.wildcards.person):
    shell = SHELL.load(snakemake.input.shell)
    subject = read_subject(dict(snakemake.input.items()), shell)
    anatomy, head_model = subject_anatomy(subject, shell, snakemake.wildcards.datatype)
    ANATOMY.save(snakemake.output.anatomy, anatomy, SHELL.settings(snakemake.input.shell))
    with atomic_path(snakemake.output.head_model) as draft:
        mne.write_bem_solution(draft, head_model)
