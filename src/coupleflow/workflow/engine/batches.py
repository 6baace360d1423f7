"""On a cluster, the short jobs of many recordings run one after another in one allocation."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

from snakemake.iocontainers import ResourceList
from snakemake.jobs import GroupJob

from coupleflow.workflow.costs import minutes_for, seconds_of

GROUP = "recordings"
_SECONDS = 300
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
    """Of those among the jobs that belong to one recording. A second attempt stays alone."""
    recordings = {job: own for job in jobs if _may_join(job) and (own := recording_of(job))}
    # No batch may wait for a job outside it that in turn waits for the batch.
    rounds: dict[Any, int] = {}
    kinds: dict[Hashable, dict[Hashable, list[Any]]] = {}
    for level in dag.toposorted(jobs):
        for job in level:
            before = (
                rounds[other] + (other in recordings and job not in recordings)
                for other in dag.job_dependencies(job)
                if other in jobs
            )
            rounds[job] = max(before, default=0)
            if own := recordings.get(job):
                kinds.setdefault(rounds[job], {}).setdefault(own, []).append(job)
    for kind in kinds.values():
        chains = [kind[own] for own in sorted(kind, key=str)]
        yield from (chain for chain in chains if _is_retried(chain))
        yield from packed([chain for chain in chains if not _is_retried(chain)], seconds_of)


def _may_join(job: Any) -> bool:
    """Shards are cut to size already, and the user may have formed groups."""
    is_shard = "start" in job.wildcards_dict
    return not (job.is_local or is_shard or job.threads > 1 or job.rule.group)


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
