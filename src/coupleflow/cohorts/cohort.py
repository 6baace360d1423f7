"""A cohort: the recordings that the config chose."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from coupleflow.cohorts.bids import Recording, bids_recordings, subject_id
from coupleflow.cohorts.hcp import hcp_recordings
from coupleflow.cohorts.settings import CohortSettings
from coupleflow.errors import InputError, listing
from coupleflow.settings import limits

ABSENT = "n/a"
VERSIONS = ("processing", "description")


@dataclass(frozen=True)
class Cohort:
    name: str
    settings: CohortSettings
    root: Path
    subjects: dict[str, list[Recording]]
    # Subjects, and names of single recordings.
    excluded: tuple[str, ...]

    @property
    def recordings(self) -> list[Recording]:
        return [recording for own in self.subjects.values() for recording in own]

    @property
    def participants(self) -> Path:
        return Path(self.settings.participants or self.root / "participants.tsv").expanduser()

    @property
    def is_cleaned(self) -> bool:
        return self.settings.cleaned or bool(self.settings.hcp)


def load_cohort(name: str, settings: CohortSettings) -> Cohort:
    key = f"cohorts.{name}"
    found = all_recordings(f"{key}.{'hcp' if settings.hcp else 'bids'}", settings)
    root = found[0].root
    excluded = sorted({subject_id(each) for each in settings.exclude})
    known = {each.subject for each in found} | {each.name for each in found}
    if unknown := [each for each in excluded if each not in known and not (root / each).is_dir()]:
        raise InputError(
            f"{key}.exclude: {root} has no {listing(unknown)}. Write each ID as its folder is "
            "named, such as sub-07, and a recording by its entities."
        )
    subjects: dict[str, list[Recording]] = {}
    for recording in _chosen(found, settings, key):
        if recording.subject not in excluded and recording.name not in excluded:
            subjects.setdefault(recording.subject, []).append(recording)
    if not subjects:
        raise InputError(f"{key}.exclude leaves no subject. Shorten the list.")
    if len(subjects) > limits.SUBJECTS:
        raise InputError(
            f"{key} has {len(subjects)} subjects, and the limit is {limits.SUBJECTS}. Use a part."
        )
    cohort = Cohort(name, settings, root, subjects, tuple(excluded))
    _refuse_twins(cohort.recordings, key)
    return cohort


def all_recordings(key: str, settings: CohortSettings) -> list[Recording]:
    root = Path(settings.folder).expanduser()
    if not root.is_dir():
        raise InputError(
            f"{key}: the folder {root} does not exist. Correct the path; a relative one starts at "
            f"{Path.cwd()}."
        )
    cap = settings.montage, settings.electrode_axes
    found = [*(hcp_recordings(root) if settings.hcp else bids_recordings(root, *cap))]
    if not found:
        inside = "*/MEG/Restin/rmegpreproc" if settings.hcp else "sub-*/eeg or sub-*/meg"
        raise InputError(
            f"{key}: {root} holds no EEG or MEG recording. Name the folder that has {inside} in it."
        )
    return sorted(found, key=lambda recording: recording.path)


def _chosen(found: list[Recording], settings: CohortSettings, key: str) -> list[Recording]:
    if not settings.task:  # one that exists only as epochs is taken only by name, or alone
        tasks = {each.entity("task") for each in found if not each.is_epochs}
        found = [each for each in found if each.entity("task") in tasks] or found
    datatypes = [settings.datatype] if settings.datatype else []
    found = _choose(found, [each.datatype for each in found], datatypes, f"{key}.datatype")
    for entity in ("task", "session", "acquisition", "run", *VERSIONS):
        values = [each.entity(entity) or ABSENT for each in found]
        wanted = getattr(settings, entity)
        if entity == "run":
            values, wanted = ([each.lstrip("0") or "0" for each in own] for own in (values, wanted))
        if wanted or entity == "task":
            found = _choose(found, values, wanted, f"{key}.{entity}")
    return found


def _choose(
    recordings: list[Recording], values: list[str], wanted: Iterable[str], key: str
) -> list[Recording]:
    present, chosen = sorted(set(values)), set(wanted)
    root = recordings[0].root
    if not chosen and len(present) > 1:
        raise InputError(f"{key} is needed, because {root} has several: {listing(present)}.")
    if absent := sorted(chosen - set(present)):
        raise InputError(f"{key}: {root} has no {listing(absent)}. Choose from {listing(present)}.")
    pairs = zip(recordings, values, strict=True)
    return [recording for recording, value in pairs if not chosen or value in chosen]


def _refuse_twins(recordings: list[Recording], key: str) -> None:
    """Two versions of one recording would be averaged as if they were two."""
    seen: dict[tuple[tuple[str, str], ...], Recording] = {}
    for recording in recordings:
        if not recording.name.startswith(f"{recording.subject}_"):
            raise InputError(
                f"{recording.path} names another subject than its folder. Rename or move it."
            )
        session = (item for item in recording.entities.items() if item[0] not in ("proc", "desc"))
        twin = seen.setdefault(tuple(session), recording)
        if twin is not recording:
            differing = [each for each in VERSIONS if twin.entity(each) != recording.entity(each)]
            remedy = f"Choose one with {key}.{differing[0]}" if differing else "Keep one of them"
            raise InputError(f"{twin.path} and {recording.path} are the same recording. {remedy}.")
