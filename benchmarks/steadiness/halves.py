"""How often a half identifies its person, and whether the report's forecast of more time holds."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from coupleflow.coupling.records import MEASURES, Halves
from steadiness.chain import SETS, Held, edges_of, in_parallel, of_task, reliability_of, show

NAMES = ("DICS", "Default", "Default, halves cleaned and projected apart")


def _versions(held: Held) -> list[Halves]:
    """The last is that of the first half alone."""
    cleaned, middle = (
        held.cleaned(),
        held.signals.data.shape[1] / held.signals.sensors.sampling_hz / 2,
    )
    dics, default = (held.coupling(cleaned, **own)[1] for own in ({"inverse": "dics"}, {}))
    parts = [own.coupling(own.cleaned()) for own in (held.cut(0, middle), held.cut(middle))]
    amplitude, phase = np.stack([edges_of(own) for own, _ in parts], axis=1)
    power = np.array([own.power for own, _ in parts])
    return [
        dics,
        default,
        replace(default, amplitude=amplitude, phase=phase, power=power),
        parts[0][1],
    ]


def run(data: Path) -> None:
    show(
        "Recordings",
        "Settings",
        "Identified by power, amplitude, phase",
        "Reliability",
        "Amplitude, not z-scored",
    )
    for cohort, task in SETS:
        held = of_task(data / cohort, task)
        versions = [*zip(*in_parallel(_versions, held), strict=True)]
        *tables, shorter = (reliability_of(own, [each.person for each in held]) for own in versions)
        for name, own, halves in zip(NAMES, tables, versions, strict=False):
            reliability = np.median(own["frequencies"]["reliability"].reshape(3, -1), axis=1)
            show(
                f"{cohort} {task}",
                name,
                *own["identification"]["identified"],
                *reliability,
                _identified_as_is(halves),
            )
        for view in MEASURES:
            rows = shorter["frequencies"]["measure"] == view
            columns = [
                shorter["frequencies"][key] for key in ("reliability", "reliability_if_doubled")
            ]
            means = [
                own[rows].mean() for own in (*columns, tables[1]["frequencies"]["reliability"])
            ]
            show(f"{cohort} {task}", f"{view}: half the time, its forecast, the whole", *means)


def _identified_as_is(halves: tuple[Halves, ...]) -> float:
    own = np.array([each.amplitude.reshape(2, -1) for each in halves])
    own -= own.mean(axis=0)
    r, right = (
        np.corrcoef(own[:, 0], own[:, 1], dtype=np.float32)[: len(own), len(own) :],
        np.arange(len(own)),
    )
    return float(np.mean([r.argmax(axis=0) == right, r.argmax(axis=1) == right]))
