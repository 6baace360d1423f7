"""Find the recordings of a BIDS data set, and their sidecars.

MNE-BIDS parses names and chooses sidecars; our own rules serve the names that it refuses. Its
search is not used, as it passes over links without content, 4D folders and unknown entities, and
so would lose subjects without a word.
"""

import os
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

import mne_bids
from mne_bids.config import ALLOWED_PATH_ENTITIES_SHORT

# 4D recordings are folders, without an extension or with .pdf.
_ENDINGS = {
    "eeg": (*(f"eeg{end}" for end in (".edf", ".bdf", ".vhdr", ".set", ".fif")), "raw.fif"),
    "meg": (*(f"meg{end}" for end in (".fif", ".ds", ".con", ".sqd", ".pdf", "")), "raw.fif"),
}
_EPOCHS = "epo.fif"
_CLEAN_EEG = "_desc-clean_eeg.fif"
_COARSEST_TICK_SECONDS = 2
TABLES = {
    "eeg": ("channels.tsv", "electrodes.tsv", "events.tsv"),
    "meg": ("channels.tsv", "events.tsv"),
}
_COMPANIONS = {".vhdr": (".eeg", ".dat", ".seg", ".vmrk"), ".set": (".fdt",)}
_READ_OF_CTF = re.compile(
    r"BadChannels|bad\.segments|MarkerFile\.mrk|[^.].*\.(res4|(\d+_)?meg4|hc|eeg|pos)"
)
ENTITY_KEYS = {
    "subject": "sub",
    "task": "task",
    "session": "ses",
    "acquisition": "acq",
    "run": "run",
    "processing": "proc",
    "description": "desc",
}


@dataclass(frozen=True)
class Recording:
    root: Path
    path: Path
    # The name of a standard montage, in place of the 10-05 system.
    montage: str | None = None
    # Where the axes of its electrodes point, if the user says so.
    axes: str | None = None
    # If it is only the blocks of one condition, that condition's name.
    condition: str | None = None

    @cached_property
    def whole(self) -> "Recording":
        return replace(self, condition=None) if self.condition else self

    @property
    def is_epochs(self) -> bool:
        return self.path.name.lower().endswith(_EPOCHS)

    @property
    def datatype(self) -> str:
        return self.path.parent.name

    @property
    def folder(self) -> str:
        """Return the path from the root to the datatype's folder, such as sub-01/ses-1."""
        return self.path.parent.parent.relative_to(self.root).as_posix()

    @cached_property
    def bids_path(self) -> mne_bids.BIDSPath | None:
        """Return the parsed name, or None if MNE-BIDS refuses it or takes it for another."""
        with suppress(KeyError, ValueError):
            parsed = mne_bids.get_bids_path_from_fname(self.path, check=False, verbose="error")
            parsed.update(root=self.root, datatype=self.datatype)
            if parsed.basename == self.path.name:
                return parsed
        return None

    @property
    def entities(self) -> dict[str, str]:
        return {key: value for key, value in self._entities.items() if key != "split"}

    @cached_property
    def _entities(self) -> dict[str, str]:
        if self.bids_path is None:
            return entities_of(self.path)
        parsed = self.bids_path.entities
        return {
            key: parsed[name]
            for key, name in ALLOWED_PATH_ENTITIES_SHORT.items()
            if parsed.get(name)
        }

    @property
    def subject(self) -> str:
        return self.folder.split("/")[0]

    @property
    def name(self) -> str:
        """Return its entities, such as sub-01_task-rest, and its condition as cond-closed."""
        named = self.entities | ({"cond": self.condition} if self.condition else {})
        return "_".join(f"{key}-{value}" for key, value in named.items())

    def entity(self, name: str) -> str | None:
        return self.entities.get(ENTITY_KEYS[name])

    def data_files(self) -> list[Path]:
        """Return all files that hold the signals, including links without content."""
        if self.path.is_dir():
            return sorted(entry for entry in self.path.iterdir() if not entry.is_dir())
        ending = self.path.name.rpartition("_")[2].partition(".")[0]
        return [
            path
            for path in sorted(self.path.parent.glob(f"{self.subject}_*_{ending}.*"))
            if path.suffix not in (".json", ".tsv", ".lock")
            and entities_of(path) | {"split": ""} == self.entities | {"split": ""}
        ]

    def sidecars(self, ending: str) -> list[Path]:
        """Return the sidecars with this ending that apply, the most specific one last."""
        depth = len(self.path.relative_to(self.root).parts)
        found = []
        for folder in reversed(self.path.parents[:depth]):
            names = (name for name in _sidecars_in(folder) if f"_{name}".endswith(f"_{ending}"))
            paths = map(folder.joinpath, names)
            applying = [path for path in paths if self.is_described_by(path, "space", "split")]
            found += sorted(applying, key=lambda path: (len(entities_of(path)), path))
        return found

    def sidecar(self, ending: str) -> Path | None:
        """Return the most specific sidecar with this ending; among tables, only that one counts."""
        applying, (suffix, _, extension) = self.sidecars(ending), ending.partition(".")
        # MNE-BIDS searches the whole data set, which takes long where there is nothing to choose.
        is_ambiguous = len({*applying, *(self.root / self.subject).rglob(f"*_{ending}")}) > min(
            len(applying), 1
        )
        with suppress(KeyError, ValueError):
            parsed = self.bids_path if is_ambiguous else None
            found = parsed and parsed.find_matching_sidecar(
                suffix, f".{extension}", on_error="ignore"
            )
            # MNE-BIDS also offers that of a run to a recording without any.
            if found and self.is_described_by(found, "space", "split"):
                return found
        return next(reversed(applying), None)

    def is_described_by(self, path: Path, *ignored: str) -> bool:
        named = {key: value for key, value in entities_of(path).items() if key not in ignored}
        return named.items() <= self.entities.items()

    def kit_files(self, suffix: str) -> list[Path]:
        """Return the KIT `markers` or `headshape` files, whose acq entity tells their kind."""
        if self.path.suffix.lower() not in (".con", ".sqd"):
            return []
        paths = sorted(self.path.parent.glob(f"sub-*_{suffix}.*"))
        return [path for path in paths if self.is_described_by(path, "acq")]

    def files(self) -> list[Path]:
        """Return the files that are read with the recording, as far as their names tell."""
        sidecars = self.sidecars(f"{self.datatype}.json")
        sidecars += filter(None, map(self.sidecar, TABLES[self.datatype]))
        sidecars += self.sidecars("coordsystem.json") if self.datatype == "eeg" else []
        data = [path for path in self.data_files() if self._is_read(path)]
        paths = {*data, *sidecars, *self.kit_files("markers"), *self.kit_files("headshape")}
        return sorted(path for path in paths if path.exists())

    def _is_read(self, path: Path) -> bool:
        suffix = self.path.suffix.lower()
        if not self.path.is_dir():
            return path.suffix.lower() in (suffix, *_COMPANIONS.get(suffix, ()))
        if suffix == ".ds":
            return bool(_READ_OF_CTF.fullmatch(path.name))
        return path.name in ("config", "hs_file", *signals_of_4d(self.path))


def _sidecars_in(folder: Path) -> list[str]:
    """Return the names of the folder's JSON and TSV files.

    They are cached, since every recording asks for those of the root, which may hold thousands of
    subjects.
    """
    try:
        changed = folder.stat().st_mtime
        # A change within the same tick of the file system's clock would leave the date as it is.
        is_settled = time.time() - changed > _COARSEST_TICK_SECONDS
        return (_list_sidecars if is_settled else _list_sidecars.__wrapped__)(
            folder.absolute(), changed
        )
    except (FileNotFoundError, PermissionError):
        return []


@lru_cache(16)
def _list_sidecars(folder: Path, changed: float) -> list[str]:
    return [name for name in os.listdir(folder) if name.endswith((".json", ".tsv"))]  # noqa: PTH208


def signals_of_4d(folder: Path) -> list[str]:
    """Return the names in a 4D folder that may be its data file."""
    names = sorted(entry.name for entry in folder.iterdir() if not entry.name.startswith("."))
    # The short recordings of the head coils end in COH, COH1 and so on.
    others = [name for name in names if not re.fullmatch(r"config|hs_file|.*\.COH\d*", name)]
    continuous, epoched = (
        [name for name in others if name.startswith(key)] for key in ("c,", "e,")
    )
    return continuous or epoched or others


def entities_of(path: Path) -> dict[str, str]:
    pairs = (part.partition("-") for part in path.name.split("_")[:-1])
    return {key: value for key, _, value in pairs}


def subject_id(text: str) -> str:
    return text if text.startswith("sub-") else f"sub-{text}"


def bids_recordings(
    root: Path, montage: str | None = None, axes: str | None = None
) -> Iterator[Recording]:
    """Yield the data set's recordings.

    Epochs count only where the continuous data that they came from are not beside them.
    """
    for datatype, endings in _ENDINGS.items():
        for folder in (*root.glob(f"sub-*/{datatype}"), *root.glob(f"sub-*/ses-*/{datatype}")):
            paths = [*folder.iterdir()] if folder.is_dir() else []
            found = [path for path in paths if _is_recording(path, endings)]
            # coupleflow's own BrainVision copies lack the positions that their originals have.
            copies = {path.with_suffix(".vhdr") for path in found if path.name.endswith(_CLEAN_EEG)}
            found = [path for path in found if path not in copies]
            tasks = {entities_of(path)["task"] for path in found}
            found += [
                path
                for path in paths
                if _is_recording(path, (_EPOCHS,)) and entities_of(path)["task"] not in tasks
            ]
            yield from (Recording(root, path, montage, axes) for path in found)


def _is_recording(path: Path, endings: tuple[str, ...]) -> bool:
    entities = entities_of(path)
    is_data = path.name.startswith("sub-") and path.name.lower().rpartition("_")[2] in endings
    is_first_part = entities.get("split", "1").lstrip("0") == "1"
    is_of_a_person = entities.get("sub") != "emptyroom" and "task" in entities
    return is_data and is_first_part and is_of_a_person
