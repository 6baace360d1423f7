from functools import partial

from coupleflow.cleaning.clean import reclean
from coupleflow.cleaning.files import CLEANING, read_decisions
from coupleflow.cleaning.settings import CleaningSettings
from coupleflow.cohorts.reading import recording_at
from coupleflow.stats.seeds import generator
from coupleflow.workflow.corrections import corrections_of_job, naming_the_table
from coupleflow.workflow.job import job
from coupleflow.workflow.jobs.cleaning import clean_to_files

with job(snakemake):
    files, params = snakemake.input, snakemake.params
    recording = recording_at(**params.recording)
    settings = CLEANING.settings(files.cleaning)
    step = partial(
        reclean,
        settings=CleaningSettings(**settings["cleaning"]),
        automatic=CLEANING.load(files.cleaning),
        decisions=read_decisions(files.decisions),
        corrections=corrections_of_job(snakemake, params.before_ica + params.corrections),
        rng=generator(settings["seed"], "ica", recording.name),
    )
    clean_to_files(recording, naming_the_table(snakemake)(step), snakemake.output, settings)
