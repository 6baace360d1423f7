import numpy as np

from coupleflow.analyses.multistage.files import MODEL
from coupleflow.analyses.multistage.jobs import OF_A_MODEL, require_same_making
from coupleflow.analyses.multistage.method.model import application_summary, apply_model
from coupleflow.coupling.files import CouplingFiles
from coupleflow.stats.accuracy import prediction_columns
from coupleflow.storage.hdf5 import checked_settings
from coupleflow.storage.tables import write_json, write_table
from coupleflow.workflow.job import job

with job(snakemake):
    files, outputs, rows = snakemake.input, snakemake.output, snakemake.params.rows
    given = checked_settings(files.coupling, {})
    require_same_making(MODEL.settings(files.model), given, OF_A_MODEL, "model", files.model)
    model, cohort = MODEL.load(files.model), CouplingFiles(files.coupling, rows["counts"])
    distance = apply_model(model, cohort, np.array(rows["covariates"]))
    table = prediction_columns(rows["subject"], rows["is_case"], distance)
    write_table(outputs.predictions, table | {"condition": rows["condition"]})
    summary = application_summary(model, rows["subject"], rows["is_case"], distance)
    write_json(outputs.summary, summary)
