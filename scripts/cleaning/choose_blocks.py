from coupleflow.cleaning.clean import kept_to
from coupleflow.cleaning.files import CLEANING
from coupleflow.cohorts.reading import open_recording, recording_at
from coupleflow.workflow.job import job

with job(snakemake):
    params, whole = snakemake.params, snakemake.input.cleaning
    with open_recording(recording_at(**params.recording)) as opened:
        cleaning = kept_to(CLEANING.load(whole), opened.in_blocks(**params.condition))
    CLEANING.save(snakemake.output.blocks, cleaning, CLEANING.settings(whole))
