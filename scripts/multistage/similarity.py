from coupleflow.analyses.multistage.method.similarity import mean_similarity
from coupleflow.coupling.files import CouplingFiles
from coupleflow.storage.tables import write_table
from coupleflow.workflow.job import job

with job(snakemake):
    files, params = snakemake.input, snakemake.params
    reference = CouplingFiles(files.reference, params.reference_counts)
    controls = CouplingFiles(files.controls, params.control_counts)
    write_table(snakemake.output.similarity, mean_similarity(reference, controls, params.seed))
