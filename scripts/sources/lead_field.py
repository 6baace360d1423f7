import mne

from coupleflow.cohorts.reading import open_recording, recording_at
from coupleflow.report.alignment import write_alignment_picture
from coupleflow.sources.files import ANATOMY, LEAD_FIELD, SHELL
from coupleflow.sources.forward import Head
from coupleflow.workflow.job import job
from coupleflow.workflow.jobs.anatomy import own_to_head
from coupleflow.workflow.jobs.sources import lead_field_of

with job(snakemake):
    recording, files = recording_at(**snakemake.params.recording), dict(snakemake.input.items())
    head_model = mne.read_bem_solution(files["head_model"])
    with open_recording(recording) as opened:
        info, datatype = opened.raw.info, recording.datatype
        if "anatomy" in files:
            anatomy = ANATOMY.load(files["anatomy"])
            head = Head.of_subject(anatomy, head_model, own_to_head(files, info))
        else:
            head = Head.of_template(info, SHELL.load(files["shell"]), head_model)
        write_alignment_picture(snakemake.log.picture, info, datatype, head)
        lead_field = lead_field_of(opened, datatype, head)
    LEAD_FIELD.save(snakemake.output.lead_field, lead_field, SHELL.settings(files["shell"]))
