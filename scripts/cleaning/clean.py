from functools import partial

from coupleflow.cleaning.clean import clean, take_as_clean
from coupleflow.cleaning.records import Decision
from coupleflow.cleaning.settings import CleaningSettings
from coupleflow.cohorts.reading import recording_at
from coupleflow.stats.seeds import generator
from coupleflow.workflow.job import job
from coupleflow.workflow.jobs.cleaning import clean_to_files

with job(snakemake):
    recording, settings = recording_at(**snakemake.params.recording), snakemake.params.settings
    corrections = [Decision(**row) for row in snakemake.params.corrections]
    if "cleaning" in settings:
        rng = generator(settings["seed"], "ica", recording.name)
        step = partial(clean, settings=CleaningSettings(**settings["cleaning"]), rng=rng)
    else:
        step = partial(take_as_clean, reference=snakemake.params.reference)
    clean_to_files(recording, partial(step, corrections=corrections), snakemake.output, settings)
