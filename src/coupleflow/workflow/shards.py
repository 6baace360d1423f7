"""Cut numbered blocks of work into jobs."""

import hashlib
import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from coupleflow.workflow.costs import Cost, Wildcards
from coupleflow.workflow.job import blocks_of

_SHORTEST_SHARD_SECONDS = 30
_MOST_SHARDS = 400
# A shard gets one thread for each such stretch of work, so that it ends within a few hours.
_SECONDS_PER_THREAD = 2 * 3600
_MOST_THREADS = 8


@dataclass(frozen=True)
class Work:
    # All that decides a block's outcome, besides the input file.
    choices: dict[str, Any]
    blocks: int
    # Returns the cost of the blocks [start, stop).
    cost: Callable[[int, int], Cost]
    uses_threads: bool = True


@dataclass(frozen=True)
class ShardedWork:
    """Named pieces of work, which share a number of jobs according to their cost."""

    folder: str
    pieces: Mapping[str, Work]
    shards: int | Literal["auto"]

    @cached_property
    def _seconds(self) -> dict[str, float]:
        return {name: work.cost(0, work.blocks).seconds for name, work in self.pieces.items()}

    def _folder_of(self, name: str) -> str:
        # Block numbers mean something else under other choices, so those get their own folder.
        digest = hashlib.sha256(json.dumps(self.pieces[name].choices).encode()).hexdigest()[:10]
        return f"{self.folder}/{name}-{digest}"

    def _tiles(self, name: str) -> list[tuple[int, int]]:
        total, jobs = sum(self._seconds.values()), self.shards
        if jobs == "auto":
            jobs = min(_MOST_SHARDS, max(2, round(total / _SHORTEST_SHARD_SECONDS)))
        piece_jobs = max(1, round(jobs * self._seconds[name] / (total or 1)))
        blocks = self.pieces[name].blocks
        return cover(blocks, math.ceil(blocks / piece_jobs), finished_shards(self._folder_of(name)))

    def paths(self, name: str) -> list[str]:
        folder = self._folder_of(name)
        return [f"{folder}/blocks-{start}-{stop}.h5" for start, stop in self._tiles(name)]

    def costs(self, name: str) -> list[Cost]:
        return [self.pieces[name].cost(*tile) for tile in self._tiles(name)]

    def all_costs(self) -> list[Cost]:
        return [cost for name in self.pieces for cost in self.costs(name)]


@dataclass(frozen=True)
class Shards:
    """The functions for a rule whose jobs are shards, and for the rules that join them."""

    work_of: Callable[[Wildcards], ShardedWork]

    def of(self, name: str) -> Callable[[Wildcards], list[str]]:
        """Return an input function for all shards of one piece of work."""
        return lambda wildcards: self.work_of(wildcards).paths(name)

    def _piece(self, wildcards: Wildcards) -> Work:
        return self.work_of(wildcards).pieces[wildcards["series"]]

    def choices(self, wildcards: Wildcards) -> dict[str, Any]:
        return self._piece(wildcards).choices

    def cost(self, wildcards: Wildcards) -> Cost:
        return self._piece(wildcards).cost(*blocks_of(wildcards))

    def threads(self, wildcards: Wildcards) -> int:
        if not self._piece(wildcards).uses_threads:
            return 1
        return min(_MOST_THREADS, math.ceil(self.cost(wildcards).seconds / _SECONDS_PER_THREAD))


def finished_shards(folder: str) -> list[tuple[int, int]]:
    names = (re.fullmatch(r"blocks-(\d+)-(\d+)\.h5", path.name) for path in Path(folder).glob("*"))
    return [(int(name[1]), int(name[2])) for name in names if name]


def cover(blocks: int, size: int, finished: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Tile [0, blocks) with the finished shards that fit, and fill the gaps with new ones.

    The answer stays the same while its new shards finish, so every cluster job agrees on it.
    """
    stop_of = dict(sorted(shard for shard in finished if shard[0] < shard[1] <= blocks))
    shards: list[tuple[int, int]] = []
    start = 0
    while start < blocks:
        stop = stop_of.get(start) or min(
            start + size, blocks, *(later for later in stop_of if later > start)
        )
        shards.append((start, stop))
        start = stop
    return shards
