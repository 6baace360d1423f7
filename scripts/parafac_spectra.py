from coupleflow.analyses.parafac.spectra import contrast_spectra
from coupleflow.settings.tms import ParafacSettings
from coupleflow.storage.hdf5 import checked_settings
from coupleflow.storage.tms import SPECTRA
from coupleflow.workflow.job import job
from coupleflow.workflow.tms_jobs import single_pulses

with job(snakemake):
    files, cells = snakemake.input.epochs, snakemake.params.cells
    given = checked_settings(files, snakemake.params.settings)
    spectra = contrast_spectra(
        single_pulses(files, cells, given["tms"]["min_trials"]),
        [cells[1]["condition"], cells[0]["condition"]],
        ParafacSettings(**given["parafac"]),
    )
    SPECTRA.save(snakemake.output.spectra, spectra, given)
