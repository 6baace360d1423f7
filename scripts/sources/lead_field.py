from coupleflow.cohorts.reading import open_recording, recording_at
from coupleflow.workflow.job import job
from coupleflow.workflow.jobs.sources import write_lead_field

with job(snakemake), open_recording(recording_at(**snakemake.params.recording)) as opened:
    write_lead_field(
        snakemake.output.lead_field,
        snakemake.log.picture,
        opened,
        dict(snakemake.input.items()),
        snakemake.params.revision,
    )
