"""Find the files of a subject's own anatomy, and those that align a recording with it."""

from dataclasses import dataclass
from pathlib import Path

from coupleflow.cohorts.bids import Recording, entities_of, subject_id
from coupleflow.cohorts.cohort import Cohort
from coupleflow.cohorts.digitisation import landmarks_in
from coupleflow.cohorts.hcp import GRIDS, HcpRecording
from coupleflow.cohorts.text import read_json_object
from coupleflow.errors import InputError, listing

_SURFACES = ("inner_skull", "outer_skull", "outer_skin")


@dataclass(frozen=True)
class AnatomyFiles:
    """The paths of a subject's anatomy and alignment, by role.

    An HCP subject needs no alignment.
    """

    name: str
    anatomy: dict[str, str]
    alignment: dict[str, str]


def find_anatomy(cohort: Cohort, recording: Recording) -> AnatomyFiles | None:
    """Return the files of the recording's anatomy, or None if the template is to be used."""
    if isinstance(recording, HcpRecording):
        return AnatomyFiles(recording.subject, _hcp_files(recording), {})
    settings = cohort.settings
    if not settings.freesurfer or recording.subject in map(subject_id, settings.template_for):
        return None
    subjects_dir = Path(settings.freesurfer).expanduser()
    remedy = f"or list {recording.subject} under cohorts.{cohort.name}.template_for"
    names = (recording.folder.replace("/", "_"), recording.subject, recording.entities["sub"])
    folder = _first_existing(*(subjects_dir / name for name in names))
    if folder is None:
        raise InputError(
            f"cohorts.{cohort.name}.freesurfer: {subjects_dir} has no folder {recording.subject}. "
            f"Add it, {remedy}."
        )
    paths = {
        "talairach": _first_existing(folder / "mri/transforms/talairach.xfm"),
        "volume": _first_existing(
            *(folder / f"mri/{name}.mgz" for name in ("orig", "T1", "brain"))
        ),
        "brain": _first_existing(*(folder / f"mri/{name}.mgz" for name in ("brain", "brainmask"))),
        **{name: _first_existing(folder / f"bem/{name}.surf") for name in _SURFACES},
    }
    if not (paths["talairach"] and paths["volume"]):
        raise InputError(
            f"{folder} lacks mri/transforms/talairach.xfm or mri/T1.mgz. Run recon-all, {remedy}."
        )
    anatomy = {role: str(path) for role, path in paths.items() if path}
    if transform := _transform(recording, folder, settings.transforms):
        return AnatomyFiles(folder.name, anatomy, {"transform": str(transform)})
    if landmarks := _landmarks(recording):
        return AnatomyFiles(folder.name, anatomy, landmarks | {"volume": anatomy["volume"]})
    raise InputError(
        f"Nothing aligns {recording.name} with {folder}. Put a {recording.subject}_trans.fif there "
        f"or under cohorts.{cohort.name}.transforms, give its T1w.json "
        f"AnatomicalLandmarkCoordinates, {remedy}."
    )


def _first_existing(*paths: Path) -> Path | None:
    return next((path for path in paths if path.exists()), None)


def _hcp_files(recording: HcpRecording) -> dict[str, str]:
    grids = (recording.anatomy_file(f"sourcemodel_3d{step}mm.mat") for step in GRIDS)
    paths = {
        "hcp_transforms": recording.anatomy_file("transform.txt"),
        "hcp_head_model": recording.anatomy_file("headmodel.mat"),
    }
    if missing := [path for path in paths.values() if not path.exists()]:
        raise InputError(
            f"{listing(missing)} does not exist. Download the subject's MEG anatomy package, or "
            "list the subject under its cohort's exclude."
        )
    if grid := _first_existing(*grids):
        paths["hcp_grid"] = grid
    return {role: str(path) for role, path in paths.items()}


def _transform(recording: Recording, subject_folder: Path, transforms: str | None) -> Path | None:
    """Return the most specific head-to-MRI transform that fits the recording.

    In the subject's own folders, its name need not have the subject.
    """

    def entities(path: Path) -> dict[str, str]:
        named = entities_of(Path(f"{path.name.removesuffix('trans.fif').rstrip('-_')}_"))
        return {key: value for key, value in named.items() if key in ("sub", *recording.entities)}

    subject_folders = [
        recording.path.parent,
        subject_folder,
        subject_folder / "bem",
        subject_folder / "mri",
    ]
    shared = (
        Path(transforms).expanduser().rglob(f"{recording.subject}*trans.fif") if transforms else ()
    )
    for paths in (
        shared,
        (path for folder in subject_folders for path in folder.glob("*trans.fif")),
    ):
        fitting = {
            path: len(entities(path))
            for path in paths
            if entities(path).items() <= recording.entities.items()
        }
        best = sorted(path for path in fitting if fitting[path] == max(fitting.values()))
        if len(best) > 1:
            raise InputError(
                f"{listing(best, 3)} all fit {recording.name}. Keep one, or name them by entities."
            )
        if best:
            return best[0]
    return None


def _landmarks(recording: Recording) -> dict[str, str]:
    """Return the T1w with landmarks from the recording's session, or else the subject's first."""
    subject = recording.root / recording.subject
    folders = [
        recording.path.parents[1] / "anat",
        subject / "anat",
        *sorted(subject.glob("*/anat")),
    ]
    for sidecar in (path for folder in folders for path in sorted(folder.glob("*_T1w.json"))):
        image = _first_existing(sidecar.with_suffix(".nii.gz"), sidecar.with_suffix(".nii"))
        if image and landmarks_in(read_json_object(sidecar)):
            return {"landmarks": str(sidecar), "image": str(image)}
    return {}
