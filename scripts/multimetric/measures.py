from coupleflow.analyses.multimetric.files import MEASURES, SIGNALS
from coupleflow.analyses.multimetric.method.measures import measures_of
from coupleflow.analyses.multimetric.method.signals import common_signals, to_layout
from coupleflow.cleaning.files import CLEANING, read_clean
from coupleflow.cleaning.passband import Passband
from coupleflow.cleaning.raw import sensors_of
from coupleflow.cohorts.electrodes import layout_raw
from coupleflow.sources.files import LEAD_FIELD
from coupleflow.sources.settings import SourceSettings
from coupleflow.storage.hdf5 import settings_of
from coupleflow.storage.tables import read_json
from coupleflow.workflow.job import job

with job(snakemake, about=snakemake.params.recording["path"]):
    files, params = snakemake.input, snakemake.params
    provenance = settings_of([files.cleaning], params.settings)
    (data, sensors), layout = read_clean(files.clean), None
    if params.layout:
        layout = to_layout(sensors, sensors_of(layout_raw(params.layout)), params.reference)
    signals = common_signals(
        data,
        CLEANING.load(files.cleaning),
        Passband(**read_json(files.passband)),
        layout,
        LEAD_FIELD.load(files.lead_field),
        SourceSettings(**provenance["sources"]),
        provenance["seed"],
    )
    measures = measures_of(signals, provenance["multimetric"]["shrinkage"])
    SIGNALS.save(snakemake.output.signals, signals, provenance)
    MEASURES.save(snakemake.output.measures, measures, provenance)
