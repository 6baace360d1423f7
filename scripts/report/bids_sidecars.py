from pathlib import Path

from coupleflow.storage.atomic import atomic_path
from coupleflow.workflow.job import job
from coupleflow.workflow.jobs.derivative import IGNORED, README, describe_recording

with job(snakemake):
    for path in snakemake.input.clean:
        describe_recording(Path(path), snakemake.params.reference)
    for path, text in ((snakemake.output.ignored, IGNORED), (snakemake.output.readme, README)):
        with atomic_path(path) as draft:
            draft.write_text(text, encoding="utf-8")
