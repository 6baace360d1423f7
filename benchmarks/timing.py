"""What the benchmarks share."""

import resource
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil


def fastest(*works: Callable[[], Any], repeats: int = 5) -> list[float]:
    """Return each function's best time. They take turns, so that a busy moment hits all alike."""
    times = np.empty((repeats, len(works)))
    for repeat, index in np.ndindex(times.shape):
        start = time.perf_counter()
        works[index]()
        times[repeat, index] = time.perf_counter() - start
    return times.min(axis=0).tolist()


def peak_mb(work: Callable[[], Any]) -> float:
    """Return the peak memory of the arrays that `work` allocates, without inputs or libraries."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


@dataclass(frozen=True)
class Usage:
    """The time and memory of a command and all processes that it starts."""

    seconds: float
    cpu_seconds: float
    # The most that they held together.
    megabytes: float
    printed: str


def usage_of(command: list[str], folder: Path) -> Usage:
    started, before, peak = time.perf_counter(), _cpu_of_children(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(command, cwd=folder, stdout=output, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                tree = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in tree))
            time.sleep(0.2)
        output.seek(0)
        printed = output.read()
    if process.returncode:
        raise SystemExit(printed)
    return Usage(time.perf_counter() - started, _cpu_of_children() - before, peak / 1e6, printed)


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
