from coupleflow.analyses.multistage.files import BASIS, FEATURES, REPEATS, RESULT, SCORES
from coupleflow.analyses.multistage.jobs import named
from coupleflow.analyses.multistage.method.accuracy_null import AccuracyNull
from coupleflow.analyses.multistage.method.result import classify
from coupleflow.analyses.multistage.method.summary import result_tables, summarise
from coupleflow.analyses.multistage.settings import BaggingSettings
from coupleflow.storage.hdf5 import settings_of
from coupleflow.storage.tables import write_json, write_tables
from coupleflow.workflow.job import job

with job(snakemake):
    files, outputs = snakemake.input, snakemake.output
    given = settings_of([files.scores], snakemake.params.settings)
    settings = BaggingSettings(**given["multistage"])
    features, scores = FEATURES.load(files.features), SCORES.load(files.scores)
    findings = classify(features, scores, BASIS.load(files.basis), settings)
    null = AccuracyNull(features, settings, given["seed"])
    p = null.p_values(findings, lambda stage: REPEATS.each(files[stage]))
    RESULT.save(outputs.result, findings.result, given)
    write_tables(outputs, named(result_tables(features, scores, findings, p), given))
    write_json(outputs.statistics, summarise(features, scores, findings, p, settings))
