from functools import partial

from coupleflow.cleaning.clean import reclean
from coupleflow.cleaning.files import CLEANING, read_decisions
from coupleflow.cleaning.records import Decision
from coupleflow.cleaning.settings import CleaningSettings
from coupleflow.cohorts.reading import recording_at
from coupleflow.workflow.job import job
from coupleflow.workflow.jobs.cleaning import clean_to_files

with job(snakemake):
    files = snakemake.input
    given = CLEANING.settings(files.cleaning)
    step = partial(
        reclean,
        settings=CleaningSettings(**given["cleaning"]),
        automatic=CLEANING.load(files.cleaning),
        decisions=read_decisions(files.decisions),
        corrections=[Decision(**row) for row in snakemake.params.corrections],
    )
    clean_to_files(recording_at(**snakemake.params.recording), step, snakemake.output, given)
