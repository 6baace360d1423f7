"""A group of jobs that run one after another in one allocation."""

from collections.abc import Iterable
from typing import Any

from snakemake.iocontainers import ResourceList
from snakemake.jobs import GroupJob

from coupleflow.workflow.batching import resources_of_batch

GROUP = "batch"


class Batch(GroupJob):
    _resources: dict[str, Any] | None

    def __init__(self, jobs: Iterable[Any], global_resources: Any) -> None:
        super().__init__(GROUP, frozenset(jobs), global_resources)
        self.finalize()
        self._attempt = max(job.attempt for job in self.jobs)

    @property
    def resources(self) -> Any:
        """Snakemake would run the jobs side by side, and add up the spare time of each."""
        if self._resources is None:
            self._resources = resources_of_batch(self.jobs)
        return ResourceList(fromdict=self._resources)
