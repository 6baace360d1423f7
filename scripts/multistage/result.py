from coupleflow.analyses.multistage.files import BASIS, FEATURES, REPEATS, RESULT, SCORES
from coupleflow.analyses.multistage.jobs import with_node_names
from coupleflow.analyses.multistage.method.accuracy_null import AccuracyNull
from coupleflow.analyses.multistage.method.result import classify
from coupleflow.analyses.multistage.method.summary import result_tables, summarise
from coupleflow.analyses.multistage.settings import BaggingSettings
from coupleflow.storage.hdf5 import settings_of
from coupleflow.storage.tables import write_json, write_tables
from coupleflow.workflow.job import job

with job(snakemake):
    files, outputs = snakemake.input, snakemake.output
    settings = settings_of([files.scores], snakemake.params.settings)
    bagging_settings = BaggingSettings(**settings["multistage"])
    features, scores = FEATURES.load(files.features), SCORES.load(files.scores)
    outcome = classify(features, scores, BASIS.load(files.basis), bagging_settings)
    null = AccuracyNull(features, bagging_settings, settings["seed"])
    p = null.p_values(outcome, lambda stage: REPEATS.load_all(files[stage]))
    RESULT.save(outputs.result, outcome.result, settings)
    write_tables(outputs, with_node_names(result_tables(features, scores, outcome, p), settings))
    write_json(outputs.statistics, summarise(features, scores, outcome, p, bagging_settings))
