"""Estimate what a job takes, and turn that into requests to a cluster.

The constants are fitted to `make bench` and `make bench-scale` (docs/performance.md). Requests
add room for slower nodes.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Any

from coupleflow.cohorts.header import Header
from coupleflow.settings import limits
from coupleflow.settings.study import Settings

Wildcards = Mapping[str, str]

_START_SECONDS = 2.0
# Python with its libraries, and the Snakemake processes that wrap a job on a cluster.
_START_MB = 700
_TIME_ROOM, _SPARE_MINUTES, _MEMORY_ROOM = 3, 10, 1.3


@dataclass(frozen=True)
class Cost:
    """Of one job, beyond starting it."""

    seconds: float
    memory_mb: float = 0
    disk_mb: float = 0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(*map(operator.add, astuple(self), astuple(other)))


def requests(cost_of: Callable[[Wildcards], Cost] | Cost) -> dict[str, Callable[..., int]]:
    """Snakemake's resources for a rule. Both grow with each attempt."""

    def cost(wildcards: Wildcards) -> Cost:
        return cost_of if isinstance(cost_of, Cost) else cost_of(wildcards)

    def mem_mb(wildcards: Any, attempt: int) -> int:
        return attempt * math.ceil(_START_MB + _MEMORY_ROOM * cost(wildcards).memory_mb)

    def runtime(wildcards: Any, attempt: int, threads: int) -> int:
        minutes = _TIME_ROOM * cost(wildcards).seconds / threads / 60
        return attempt * math.ceil(_SPARE_MINUTES + minutes)

    return {"mem_mb": mem_mb, "runtime": runtime}


def totals(costs: Mapping[str, Sequence[Cost]]) -> tuple[dict[str, float], float]:
    """The core-hours of each part of a study, and the gigabytes of all."""
    hours = {
        name: sum(_START_SECONDS + job.seconds for job in jobs) / 3600
        for name, jobs in costs.items()
    }
    return hours, sum(job.disk_mb for jobs in costs.values() for job in jobs) / 1000


def describe_total(costs: Mapping[str, Sequence[Cost]]) -> str:
    hours, gigabytes = totals(costs)
    shares = ", ".join(f"{name} {_rounded(own)}" for name, own in hours.items())
    return (
        f"Estimate for the whole study: {_rounded(sum(hours.values()))} core-hours ({shares}) "
        f"and {_rounded(gigabytes)} GB of disk."
    )


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.10g}"


def anatomy_cost(datatype: str) -> Cost:
    """Of one subject's warp and head model."""
    return Cost(40, 1000, 40) if datatype == "eeg" else Cost(20, 800, 7)


def recording_costs(header: Header, settings: Settings, is_cleaned: bool) -> dict[str, Cost]:
    """By rule."""
    channels, sources = header.channels, settings.sources.points
    frequencies = settings.coupling.frequencies
    values = channels * header.samples
    windows = header.seconds * sum(frequencies) * 4 * math.pi / settings.coupling.cycles
    wavelet_seconds = 2.5e-9 * values * len(frequencies)
    # The coefficients of one chunk at the highest frequency, in several copies.
    chunk_mb = 0.5 * (channels + sources)
    matrices_mb = len(frequencies) * sources**2 / 1e6
    filters_mb = 4 * len(frequencies) * sources * channels / 1e6
    ica_values = min(channels, settings.cleaning.low_components) ** 2 * min(
        header.samples, limits.ICA_SAMPLES
    )
    ica_seconds = ica_values * (1.2e-8 if settings.cleaning.ica == "fastica" else 3e-7)
    cleaning_seconds = 3e-8 * values if is_cleaned else 1.5e-7 * values + ica_seconds
    inverse = {"dics": 0.0, "bma": 5.0}.get(settings.sources.spectral_inverse, 0.005 * channels)
    return {
        "clean": Cost(cleaning_seconds, 200 + 22e-6 * values, 4e-6 * values),
        "choose_blocks": Cost(1, 200 + 24e-6 * values),
        "lead_field": Cost(
            2 + 0.01 * channels, 400 + 24e-6 * values * is_cleaned, 24e-6 * channels * sources
        ),
        "filters": Cost(
            wavelet_seconds + 6e-11 * windows * channels**2 + inverse * len(frequencies),
            chunk_mb + 3 * filters_mb,
            filters_mb,
        ),
        "coupling": Cost(
            wavelet_seconds + 1.9e-10 * windows * sources**2,
            chunk_mb + 75 * matrices_mb + 3 * filters_mb,
            8 * matrices_mb,
        ),
    }


def svm_seconds(rows: int) -> float:
    """Of one fit to a Gram matrix."""
    return 1e-4 + 5e-8 * rows**2
