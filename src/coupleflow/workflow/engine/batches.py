"""On a cluster, short jobs run one after another in one allocation."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

from snakemake.iocontainers import ResourceList
from snakemake.jobs import GroupJob

from coupleflow.workflow.costs import minutes_for, seconds_of
from coupleflow.workflow.engine.progress import stage_of

GROUP = "batch"
# Stands in for the recording of a job that works on the results of many.
_STUDY = "study"
_SECONDS, _SHORT_SECONDS = 300, 60
# The command that starts a batch names each of its jobs, and may not be too long.
_MOST_RECORDINGS = 40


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
            joined: dict[str, Any] = {}
            for job in self.jobs:
                for name, value in job.resources.items():
                    is_number = isinstance(value, int) and isinstance(joined.get(name), int)
                    joined[name] = max(value, joined[name]) if is_number else value
            # What the user has asked for beyond a job's estimate is added.
            more = sum(
                max(0, job.resources["runtime"] - job.attempt * minutes_for(seconds_of(job)))
                for job in self.jobs
            )
            joined["runtime"] = more + self.attempt * minutes_for(sum(map(seconds_of, self.jobs)))
            self._resources = joined
        return ResourceList(fromdict=self._resources)


def batches_of(
    dag: Any, jobs: set[Any], recording_of: Callable[[Any], Hashable | None]
) -> Iterator[list[Any]]:
    """Those of one recording stay together. A second attempt stays apart from other recordings."""
    owners = {job: own for job in jobs if (own := _owner(job, recording_of(job)))}
    kinds = {job: own == _STUDY for job, own in owners.items()}
    # No batch may wait for a job outside it that in turn waits for the batch.
    rounds: dict[Any, int] = {}
    together: dict[Hashable, dict[Hashable, list[Any]]] = {}
    for level in dag.toposorted(jobs):
        for job in level:
            before = (
                rounds[other] + (other in kinds and kinds[other] != kinds.get(job))
                for other in dag.job_dependencies(job)
                if other in jobs
            )
            rounds[job] = max(before, default=0)
            if own := owners.get(job):
                together.setdefault((rounds[job], kinds[job]), {}).setdefault(own, []).append(job)
    for by_owner in together.values():
        chains = [by_owner[own] for own in sorted(by_owner, key=str)]
        yield from (chain for chain in chains if _is_retried(chain))
        yield from packed([chain for chain in chains if not _is_retried(chain)], seconds_of)


def _owner(job: Any, recording: Hashable | None) -> Hashable | None:
    """Shards are cut to size already, and the user may have formed groups."""
    is_shard = "start" in job.wildcards_dict
    if job.is_local or is_shard or job.threads > 1 or job.rule.group:
        return None
    # Anatomies go alone, so that no recording's jobs are parted by them.
    joins_study = seconds_of(job) < _SHORT_SECONDS and stage_of(job) != "sources"
    return recording or (_STUDY if joins_study else None)


def _is_retried(chain: Sequence[Any]) -> bool:
    return any(job.attempt > 1 for job in chain)


def packed(chains: Sequence[list[Any]], seconds: Callable[[Any], float]) -> Iterator[list[Any]]:
    """Join neighbouring chains of jobs into batches of about equal work."""
    shares = [max(sum(map(seconds, own)) / _SECONDS, 1 / _MOST_RECORDINGS) for own in chains]
    size = sum(shares) / max(1, math.ceil(sum(shares) - 1e-9))
    batch: list[Any] = []
    filled = 0.0
    for chain, share in zip(chains, shares, strict=True):
        if batch and filled + share / 2 > size:
            yield batch
            batch, filled = [], 0.0
        batch += chain
        filled += share
    if batch:
        yield batch
