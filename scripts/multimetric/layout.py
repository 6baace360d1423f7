import mne

from coupleflow.cohorts.electrodes import layout_raw
from coupleflow.sources.files import LEAD_FIELD, SHELL
from coupleflow.sources.forward import Head, compute_lead_field
from coupleflow.workflow.job import job

with job(snakemake):
    files, info = snakemake.input, layout_raw(snakemake.params.layout).info
    head = Head.of_template(info, SHELL.load(files.shell), mne.read_bem_solution(files.head_model))
    LEAD_FIELD.save(snakemake.output.lead_field, compute_lead_field(info, "eeg", head), {})
