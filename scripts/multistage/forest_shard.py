from coupleflow.analyses.multistage.files import FEATURES, REPEATS
from coupleflow.analyses.multistage.method.forest import ForestImportance
from coupleflow.analyses.multistage.settings import ControlSettings
from coupleflow.storage.hdf5 import settings_of
from coupleflow.workflow.job import blocks_of, job, progress_log

with job(snakemake):
    settings = settings_of([snakemake.input.features], snakemake.params.settings)
    sample = FEATURES.load(snakemake.input.features).sample
    forest = ForestImportance(sample, ControlSettings(**settings["forest"]), settings["seed"])
    repeats = forest.compute(*blocks_of(snakemake.wildcards), progress_log())
    REPEATS.save(snakemake.output.shard, repeats, settings)
