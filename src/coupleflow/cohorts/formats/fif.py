"""FIF: continuous, in one file or several, or as epochs."""

import mne

from coupleflow.cohorts.bids import Recording, entities_of
from coupleflow.cohorts.formats.contents import RENAMED, Contents, joined_epochs
from coupleflow.errors import InputError


def read_fif(recording: Recording) -> Contents:
    path = recording.path
    try:
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes", on_split_missing="ignore")
    except ValueError:
        if mne.what(path) != "epochs":
            raise
        return joined_epochs(mne.read_epochs(path, proj=False))
    parts = [each for each in recording.data_files() if "split" in entities_of(each)]
    parts.sort(key=lambda each: int(entities_of(each)["split"]))
    # Each part names the next one as it was called when it was written.
    unread = parts[len(raw.filenames) :]
    for part in unread:
        _append(raw, mne.io.read_raw_fif(part, allow_maxshield="yes", on_split_missing="ignore"))
    try:
        mne.io.read_raw_fif(raw.filenames[-1], allow_maxshield="yes")
    except ValueError:
        raise InputError("its last part is missing. Put it beside the first.") from None
    return Contents(raw, [RENAMED] if unread else [])


def _append(raw: mne.io.BaseRaw, part: mne.io.BaseRaw) -> None:
    if part.first_samp != raw.last_samp + 1:
        raise InputError("its parts do not follow each other. Restore the one that is missing.")
    seam = part.first_time
    raw.append(part)
    # MNE marks every seam as a break in time.
    notes, margin = raw.annotations, 0.5 / raw.info["sfreq"]
    notes.delete(
        [
            at
            for at, own in enumerate(notes)
            if abs(own["onset"] - seam) < margin and "boundary" in own["description"]
        ]
    )
