from coupleflow.cleaning.files import CLEANING, sample_reader
from coupleflow.coupling.files import CROSS_SPECTRA
from coupleflow.coupling.recording import mode_spectra
from coupleflow.coupling.settings import CouplingSettings
from coupleflow.sources.files import LEAD_FIELD
from coupleflow.storage.hdf5 import settings_of
from coupleflow.workflow.job import job, progress_log

with job(snakemake, about=snakemake.params.recording["path"]):
    files = snakemake.input
    settings = settings_of([files.cleaning, files.lead_field], snakemake.params.settings)
    spectra = mode_spectra(
        sample_reader(files.clean, progress_log()),
        CLEANING.load(files.cleaning),
        LEAD_FIELD.load(files.lead_field),
        CouplingSettings(**settings["coupling"]),
    )
    CROSS_SPECTRA.save(snakemake.output.cross_spectra, spectra, settings)
