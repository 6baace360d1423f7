"""Open each format with MNE's reader, and mend what that would misread or refuse."""

import io
import warnings
from contextlib import redirect_stdout

import mne

from coupleflow.cohorts.bids import Recording
from coupleflow.cohorts.formats.contents import RENAMED, Contents
from coupleflow.cohorts.formats.edf import read_edf
from coupleflow.cohorts.formats.eeg import read_brainvision, read_eeglab
from coupleflow.cohorts.formats.fif import read_fif
from coupleflow.cohorts.formats.meg import read_4d, read_ctf, read_kit
from coupleflow.errors import TRUNCATED, InputError

# What MNE's readers warn of before they go on with whatever part of a file is there.
_SIGN_OF_TRUNCATION = "Invalid tag with only"
_SIGN_OF_RENAMING = "name must have changed on disk"


def read_contents(recording: Recording, listed: list[dict[str, str]]) -> Contents:
    """Open a recording, and refuse it if it is truncated. `listed` are channels.tsv's rows."""
    with (
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("warning"),
        redirect_stdout(io.StringIO()),  # MNE may log each warning as well
    ):
        warnings.simplefilter("always")
        contents = _by_format(recording, listed)
        contents.raw.get_data(start=contents.raw.n_times - 1)  # fails if the end is missing
    messages = " ".join(str(warning.message) for warning in caught)
    if _SIGN_OF_TRUNCATION in messages:
        raise InputError(TRUNCATED)
    if _SIGN_OF_RENAMING in messages:
        contents.notes.append(RENAMED)
    return contents


def _by_format(recording: Recording, listed: list[dict[str, str]]) -> Contents:
    path = recording.path
    match path.suffix.lower():
        case ".edf" | ".bdf":
            return read_edf(path, listed)
        case ".vhdr":
            return read_brainvision(path)
        case ".set":
            return read_eeglab(path)
        case ".fif":
            return read_fif(recording)
        case ".ds":
            return read_ctf(path)
        case ".con" | ".sqd":
            return Contents(read_kit(recording))
        case _:
            return Contents(
                read_4d(path, has_mne_names=any(row["name"] == "MEG 001" for row in listed))
            )
