from coupleflow.analyses.tiny.method import group_totals
from coupleflow.cleaning.files import data_quality
from coupleflow.storage.tables import write_json
from coupleflow.workflow.job import job

with job(snakemake):
    params = snakemake.params
    seconds = data_quality(snakemake.input.cleaning, params.counts)["clean_seconds"]
    totals = group_totals(seconds, params.rows["is_case"], params.unit_seconds)
    write_json(snakemake.output.statistics, totals)
