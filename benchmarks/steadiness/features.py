"""Does a recording's own pattern, its edges minus the cohort's mean, survive a small change?"""

from functools import partial
from pathlib import Path

import numpy as np

from steadiness.chain import SETS, LoadedRecording, edges_of, in_parallel, of_task, show

SETTINGS = {"Default": ({}, {}), "FastICA and DICS": ({"ica": "fastica"}, {"inverse": "dics"})}
CHANGES = ("Another seed, 0.1% noise", "And 0.5 s cut off")


def _versions(
    cleaning: dict, sources: dict, recording: LoadedRecording
) -> tuple[np.ndarray, list[int]]:
    noisy, edges, removed = recording.with_noise(1e-3), [], []
    for seed, version in enumerate((recording, noisy, noisy.cut(0.5))):
        cleaned = version.cleaned(seed, **cleaning)
        edges.append(edges_of(version.coupling(cleaned, **sources)[0]).reshape(2, -1))
        removed.append(cleaned[1].removed_components.sum())
    return np.array(edges), removed


def run(data: Path) -> None:
    show(
        "Settings",
        "Recordings",
        "Change",
        "Count changes",
        "Amplitude: median, lowest tenth",
        "Phase",
    )
    for name, settings in SETTINGS.items():
        for cohort, task in SETS:
            found = in_parallel(partial(_versions, *settings), of_task(data / cohort, task))
            patterns, removed = (np.array(column) for column in zip(*found, strict=True))
            patterns -= patterns.mean(axis=0)
            for version, change in enumerate(CHANGES, 1):
                r = np.array(
                    [
                        [np.corrcoef(pattern[[0, version], measure])[0, 1] for measure in (0, 1)]
                        for pattern in patterns
                    ]
                )
                flips = np.mean(removed[:, 0] != removed[:, version])
                show(
                    name,
                    f"{cohort} {task}",
                    change,
                    flips,
                    *np.quantile(r, (0.5, 0.1), axis=0).T.flat,
                )
