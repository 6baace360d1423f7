"""Does a recording's own pattern, its edges minus the cohort's mean, survive a small change?"""

from functools import partial
from pathlib import Path

import numpy as np

from steadiness.chain import SETS, Held, edges_of, in_parallel, of_task, show

SETTINGS = {"Default": ({}, {}), "FastICA and DICS": ({"ica": "fastica"}, {"inverse": "dics"})}
CHANGES = ("Another seed, 0.1% noise", "And 0.5 s cut off")


def _versions(cleaning: dict, sources: dict, held: Held) -> tuple[np.ndarray, list[int]]:
    noisy, edges, removed = held.with_noise(1e-3), [], []
    for seed, own in enumerate((held, noisy, noisy.cut(0.5))):
        cleaned = own.cleaned(seed, **cleaning)
        edges.append(edges_of(own.coupling(cleaned, **sources)[0]).reshape(2, -1))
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
            own, removed = (np.array(each) for each in zip(*found, strict=True))
            own -= own.mean(axis=0)
            for version, change in enumerate(CHANGES, 1):
                r = np.array(
                    [[np.corrcoef(each[[0, version], at])[0, 1] for at in (0, 1)] for each in own]
                )
                flips = np.mean(removed[:, 0] != removed[:, version])
                show(
                    name,
                    f"{cohort} {task}",
                    change,
                    flips,
                    *np.quantile(r, (0.5, 0.1), axis=0).T.flat,
                )
