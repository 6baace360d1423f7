from coupleflow.coupling.wavelets import real_cross_spectra
from coupleflow.settings.stages import CouplingSettings, SourceSettings
from coupleflow.sources.filters import spectral_filters
from coupleflow.storage.hdf5 import settings_of
from coupleflow.storage.recordings import CLEANING, FILTERS, LEAD_FIELD, sample_reader
from coupleflow.workflow.job import job, progress_log

with job(snakemake, about=snakemake.params.recording["path"]):
    files = snakemake.input
    given = settings_of([files.cleaning, files.lead_field], snakemake.params.settings)
    settings, cleaning = CouplingSettings(**given["coupling"]), CLEANING.load(files.cleaning)
    filters = spectral_filters(
        LEAD_FIELD.load(files.lead_field),
        cleaning,
        settings.frequencies,
        real_cross_spectra(sample_reader(files.clean, progress_log()), cleaning, settings),
        SourceSettings(**given["sources"]),
        given.get("seed", 0),
    )
    FILTERS.save(snakemake.output.filters, filters, given)
