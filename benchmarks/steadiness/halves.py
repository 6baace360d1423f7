"""How often a half identifies its person, and whether the report's forecast of more time holds."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from coupleflow.coupling.records import MEASURES, Halves
from steadiness.chain import (
    SETS,
    LoadedRecording,
    edges_of,
    in_parallel,
    of_task,
    reliability_of,
    show,
)

NAMES = ("DICS", "Default", "Default, halves cleaned and projected apart")


def _versions(recording: LoadedRecording) -> list[Halves]:
    """Return the halves for each of `NAMES`, and last those of the first half alone."""
    cleaned, middle = (
        recording.cleaned(),
        recording.signals.data.shape[1] / recording.signals.sensors.sampling_hz / 2,
    )
    dics, default = (
        recording.coupling(cleaned, **settings)[1] for settings in ({"inverse": "dics"}, {})
    )
    parts = [
        half.coupling(half.cleaned()) for half in (recording.cut(0, middle), recording.cut(middle))
    ]
    amplitude, phase = np.stack([edges_of(coupling) for coupling, _ in parts], axis=1)
    power = np.array([coupling.power for coupling, _ in parts])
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
        recordings = of_task(data / cohort, task)
        versions = [*zip(*in_parallel(_versions, recordings), strict=True)]
        people = [recording.person for recording in recordings]
        *tables, shorter = (reliability_of(halves, people) for halves in versions)
        for name, table, halves in zip(NAMES, tables, versions, strict=False):
            reliability = np.median(table["frequencies"]["reliability"].reshape(3, -1), axis=1)
            show(
                f"{cohort} {task}",
                name,
                *table["identification"]["identified"],
                *reliability,
                _identified_as_is(halves),
            )
        for view in MEASURES:
            rows = shorter["frequencies"]["measure"] == view
            columns = [
                shorter["frequencies"][key] for key in ("reliability", "reliability_if_doubled")
            ]
            means = [
                column[rows].mean()
                for column in (*columns, tables[1]["frequencies"]["reliability"])
            ]
            show(f"{cohort} {task}", f"{view}: half the time, its forecast, the whole", *means)


def _identified_as_is(halves: tuple[Halves, ...]) -> float:
    patterns = np.array([recording.amplitude.reshape(2, -1) for recording in halves])
    patterns -= patterns.mean(axis=0)
    people = len(patterns)
    r = np.corrcoef(patterns[:, 0], patterns[:, 1], dtype=np.float32)[:people, people:]
    right = np.arange(people)
    return float(np.mean([r.argmax(axis=0) == right, r.argmax(axis=1) == right]))
