"""The formats of the MEG systems, each with the files that belong to it."""

import re
import tempfile
from pathlib import Path

import mne

from coupleflow.cohorts.bids import Recording, entities_of, signals_of_4d
from coupleflow.cohorts.formats.contents import RENAMED, Contents
from coupleflow.errors import InputError, listing


def read_ctf(folder: Path) -> Contents:
    """Open a CTF folder. MNE looks for files of the folder's name, which a renamed one lacks."""
    headers = [path for path in folder.glob("*.res4") if not path.name.startswith(".")]
    if (folder / f"{folder.stem}.res4") in headers:
        return Contents(mne.io.read_raw_ctf(folder))
    if len(headers) != 1 or not headers[0].with_suffix(".meg4").is_file():
        raise InputError("a CTF folder needs one .res4 file, and its .meg4. Restore them.")
    with tempfile.TemporaryDirectory() as scratch:
        links = Path(scratch) / folder.name
        links.mkdir()
        for path in folder.iterdir():
            name = folder.stem + path.suffix if path.stem == headers[0].stem else path.name
            (links / name).symlink_to(path.absolute())
        raw = mne.io.read_raw_ctf(links)
        raw.filenames = [path.resolve() for path in raw.filenames]
    return Contents(raw, [RENAMED])


def read_4d(folder: Path, has_mne_names: bool) -> mne.io.BaseRaw:
    names = sorted(entry.name for entry in folder.iterdir() if not entry.name.startswith("."))
    signals = signals_of_4d(folder)
    if len(signals) != 1 or not {"config", "hs_file"} <= {*names}:
        raise InputError(
            "a 4D folder needs one data file such as c,rfDC, a config and an hs_file; it has "
            f"{listing(names) or 'nothing'}. Make it so."
        )
    # By default MNE takes E31 for ECG and E63 and E64 for EOG, whatever was plugged in there.
    naming = {} if has_mne_names else {"rename_channels": False, "ecg_ch": None, "eog_ch": ()}
    return mne.io.read_raw_bti(folder / signals[0], folder / "config", folder / "hs_file", **naming)


def require_head_and_references(info: mne.Info) -> None:
    """Refuse MEG without its head position, or without the references of its compensation.

    Without them no lead field can be computed that matches the data.
    """
    if info["dev_head_t"] is None:
        raise InputError(
            "it does not say where the head was. Add the head position (for KIT: the markers, and "
            "the ELP and HSP headshape files), or list it under its cohort's exclude."
        )
    needed = {name for compensation in info["comps"] for name in compensation["data"]["col_names"]}
    if (grade := info.compensation_grade) and not (needed and needed <= {*info.ch_names}):
        raise InputError(
            f"it has CTF's compensation of grade {grade}, but lacks the reference channels that "
            "its lead field needs. Use the original, or save it again with its ref_meg channels."
        )


def read_kit(recording: Recording) -> mne.io.BaseRaw:
    def acquisition(path: Path) -> str:
        return entities_of(path).get("acq", "").lower()

    def is_of_this_run(path: Path) -> bool:
        run = re.search(r"run0*(\d+)", acquisition(path))
        return not run or run[1] == (recording.entity("run") or "").lstrip("0")

    markers = [path for path in recording.kit_files("markers") if is_of_this_run(path)]
    shapes = recording.kit_files("headshape")
    points = {
        kind: [path for path in shapes if kind in (acquisition(path), path.suffix[1:].lower())]
        for kind in ("elp", "hsp")
    }
    if not (markers and all(points.values())):
        raw = mne.io.read_raw_kit(recording.path, stim=None)
        if not raw.info["dig"]:  # then MNE's transform is only a placeholder
            raw.info["dev_head_t"] = None
        return raw
    with tempfile.TemporaryDirectory() as folder:
        # MNE goes by the extension, and BIDS calls them all .pos.
        links = {}
        for kind, (*_, path) in points.items():
            is_fastscan = path.read_bytes().lstrip().startswith(b"%")
            links[kind] = Path(folder) / f"{kind}.{'txt' if is_fastscan else kind}"
            links[kind].symlink_to(path.absolute())
        # Markers from before and after the recording are averaged.
        mrk = [str(path) for path in markers[:2]]
        return mne.io.read_raw_kit(recording.path, mrk, stim=None, **links)
