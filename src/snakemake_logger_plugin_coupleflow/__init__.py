"""Snakemake's logger plugin `coupleflow`, which tells `coupleflow run` of each finished job."""

from logging import LogRecord

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent


class LogHandler(LogHandlerBase):
    writes_to_stream = writes_to_file = needs_rulegraph = False
    has_filter = has_formatter = True

    def emit(self, record: LogRecord) -> None:
        if getattr(record, "event", None) == LogEvent.JOB_FINISHED:
            # Snakemake loads this package for every workflow, and those should not pay for it.
            from coupleflow.workflow.events import send

            send("finished", vars(record)["job_id"])
