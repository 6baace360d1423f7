import mne

from coupleflow.sources.head_model import template_head_model
from coupleflow.storage.atomic import atomic_path
from coupleflow.workflow.job import job

with job(snakemake), atomic_path(snakemake.output.head_model) as draft:
    mne.write_bem_solution(draft, template_head_model(snakemake.wildcards.datatype))
