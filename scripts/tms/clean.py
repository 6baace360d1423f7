from coupleflow.cleaning.files import write_decisions
from coupleflow.cleaning.settings import CleaningSettings
from coupleflow.cohorts.reading import open_recording, recording_at
from coupleflow.report.evoked import write_evoked_picture
from coupleflow.stats.seeds import generator
from coupleflow.storage.tables import write_table
from coupleflow.tms.clean import clean_tms
from coupleflow.tms.files import EPOCHS
from coupleflow.tms.settings import TmsSettings
from coupleflow.workflow.corrections import corrections_of_job, naming_the_table
from coupleflow.workflow.job import job
from coupleflow.workflow.jobs.tms import stimulation_of

with job(snakemake):
    params, outputs = snakemake.params, snakemake.output
    recording, sections = recording_at(**params.recording), params.settings
    settings = TmsSettings(**sections["tms"])
    with open_recording(recording) as opened, naming_the_table(snakemake):
        epochs, decisions, evoked = clean_tms(
            stimulation_of(opened, settings, params.conditions),
            settings,
            CleaningSettings(**sections["cleaning"]),
            generator(sections["seed"], "ica", recording.name),
            corrections_of_job(snakemake, params.corrections),
        )
    write_table(outputs.evoked, evoked)
    write_evoked_picture(outputs.picture, evoked, settings.cut_ms)
    write_decisions(outputs.decisions, decisions)
    EPOCHS.save(outputs.epochs, epochs, sections)
