from coupleflow.coupling.files import MATRICES
from coupleflow.workflow.job import job
from coupleflow.workflow.jobs.matrices import imported

with job(snakemake):
    layout = snakemake.params.layout
    matrices = imported(snakemake.input.matrices, layout)
    MATRICES.save(snakemake.output.matrices, matrices, {"matrices": layout["matrices"]})
