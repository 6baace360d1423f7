"""Which short jobs share an allocation on a cluster, and what that asks for."""

import math
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from typing import Any

from coupleflow.workflow.costs import minutes_for, seconds_of, stage_of
from coupleflow.workflow.plan import Plan

# Stands in for the recording of a job that works on the results of many.
_STUDY = "study"
_SECONDS, _SHORT_SECONDS = 300, 60
# The command that starts a batch names each of its jobs, and may not be too long.
_MOST_RECORDINGS = 40
# Of these, a batch asks for the most that any job does. Its jobs agree in all other resources.
_AMOUNTS = ("mem", "disk", "runtime", "estimated_ms")


def resources_of_batch(jobs: Collection[Any]) -> dict[str, Any]:
    joined: dict[str, Any] = {}
    for job in jobs:
        for name, value in job.resources.items():
            is_number = isinstance(value, int) and isinstance(joined.get(name), int)
            joined[name] = max(value, joined[name]) if is_number else value
    # What the user has asked for beyond a job's estimate is added.
    more = sum(
        max(0, job.resources["runtime"] - job.attempt * minutes_for(seconds_of(job)))
        for job in jobs
    )
    attempt = max(job.attempt for job in jobs)
    return joined | {"runtime": more + attempt * minutes_for(sum(map(seconds_of, jobs)))}


def batches_of(dag: Any, jobs: set[Any], plan: Plan) -> Iterator[list[Any]]:
    """Those of one recording stay together. A second attempt stays apart from other recordings."""
    owners = {job: owner for job in jobs if (owner := _owner(job, plan))}
    kinds = {job: (owner == _STUDY, _place_of(job)) for job, owner in owners.items()}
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
            if owner := owners.get(job):
                together.setdefault((rounds[job], kinds[job]), {}).setdefault(owner, []).append(job)
    for by_owner in together.values():
        chains = [by_owner[owner] for owner in sorted(by_owner, key=str)]
        yield from (chain for chain in chains if _is_retried(chain))
        yield from packed([chain for chain in chains if not _is_retried(chain)], seconds_of)


def _place_of(job: Any) -> frozenset[tuple[str, Any]]:
    """Return where and how a job wants to run, such as its partition, account and memory's unit."""
    requests = job.resources.items()
    place = {(name, str(value)) for name, value in requests if not name.startswith(_AMOUNTS)}
    return frozenset(place | {("per_cpu", "mem_mb_per_cpu" in dict(job.resources.items()))})


def _owner(job: Any, plan: Plan) -> Hashable | None:
    """Shards are cut to size already, and the user may have formed groups."""
    wildcards = job.wildcards_dict
    if job.is_local or "start" in wildcards or job.threads > 1 or job.rule.group:
        return None
    if "name" in wildcards:
        return wildcards["cohort"], plan.recording(wildcards).whole.name
    # Anatomies go alone, so that no recording's jobs are parted by them.
    return _STUDY if seconds_of(job) < _SHORT_SECONDS and stage_of(job) != "sources" else None


def _is_retried(chain: Sequence[Any]) -> bool:
    return any(job.attempt > 1 for job in chain)


def packed(chains: Sequence[list[Any]], seconds: Callable[[Any], float]) -> Iterator[list[Any]]:
    """Join neighbouring chains of jobs into batches of about equal work."""
    shares = [max(sum(map(seconds, chain)) / _SECONDS, 1 / _MOST_RECORDINGS) for chain in chains]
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
