from coupleflow.study.page import write_report
from coupleflow.workflow.job import job
from coupleflow.workflow.receipts.audit import Audit

with job(snakemake):
    Audit(snakemake.params.steps).require_current(
        snakemake.input, "No report was written. Run again."
    )
    write_report(snakemake.output, snakemake.params.overview)
