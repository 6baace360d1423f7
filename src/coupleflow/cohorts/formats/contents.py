"""What a reader makes of a file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import mne
import numpy as np

from coupleflow.cohorts.declared_filters import Band
from coupleflow.timeline import mark_joins

RENAMED = "its files were renamed, but not inside; those of its own name are read"


@dataclass(frozen=True)
class Contents:
    raw: mne.io.BaseRaw
    # What was repaired or guessed. They never quote a header, which may name a person.
    notes: list[str] = field(default_factory=list)
    # By channel, where the header gives each a passband of its own.
    bands: dict[str, Band] = field(default_factory=dict)
    # From the seconds since its start to those of the stored samples, which skip its pauses.
    clock: Callable[[float], float] = float
    # What was read beside `raw.filenames`, because the header names it.
    files: list[Path] = field(default_factory=list)


def joined_epochs(epochs: mne.BaseEpochs) -> Contents:
    """Put epochs end to end. Each epoch's event becomes an annotation as long as the epoch."""
    raw = mne.io.RawArray(np.hstack([*epochs.get_data(copy=False)]), epochs.info)
    length, hz = len(epochs.times), raw.info["sfreq"]
    starts = length * np.arange(len(epochs))
    name_of = {code: name for name, code in epochs.event_id.items()}
    names = [name_of[code] for code in epochs.events[:, 2]]
    raw.set_annotations(mne.Annotations(starts / hz, length / hz, names))
    mark_joins(raw, starts[1:])
    return Contents(raw, ["it was saved as epochs, which are put end to end"])
