from pathlib import Path

from coupleflow.storage.atomic import atomic_path
from coupleflow.workflow.job import job
from coupleflow.workflow.jobs.derivative import IGNORED, README, describe_once

with job(snakemake) as outputs:
    logs = Path(snakemake.log[0]).with_suffix("")
    for path, made_by in zip(snakemake.input, snakemake.params.made_by, strict=True):
        outputs += describe_once(Path(path), made_by, snakemake.params.reference, logs)
    for path, text in ((snakemake.output.ignored, IGNORED), (snakemake.output.readme, README)):
        with atomic_path(path) as draft:
            draft.write_text(text, encoding="utf-8")
