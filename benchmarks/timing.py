"""What the benchmarks share."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np


def fastest(*works: Callable[[], Any], repeats: int = 5) -> list[float]:
    """The best time of each. They take turns, so that a busy moment hits all alike."""
    times = np.empty((repeats, len(works)))
    for repeat, index in np.ndindex(times.shape):
        start = time.perf_counter()
        works[index]()
        times[repeat, index] = time.perf_counter() - start
    return times.min(axis=0).tolist()


def peak_mb(work: Callable[[], Any]) -> float:
    """Of the arrays that it allocates, without its inputs and without Python's libraries."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
