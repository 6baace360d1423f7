from coupleflow.cleaning.files import CLEANING, sample_reader
from coupleflow.coupling.files import COUPLING, HALVES
from coupleflow.coupling.recording import source_coupling
from coupleflow.coupling.settings import CouplingSettings
from coupleflow.sources.files import FILTERS
from coupleflow.storage.hdf5 import settings_of
from coupleflow.workflow.job import job, progress_log

with job(snakemake):
    files = snakemake.input
    settings = settings_of([files.filters], snakemake.params.settings)
    coupling, halves = source_coupling(
        sample_reader(files.clean, progress_log()),
        CLEANING.load(files.cleaning),
        FILTERS.load(files.filters),
        CouplingSettings(**settings["coupling"]),
    )
    COUPLING.save(snakemake.output.coupling, coupling, settings)
    HALVES.save(snakemake.output.halves, halves, settings)
