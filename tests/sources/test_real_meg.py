"""Simulated dipoles under real headers, through Snakemake, with the template and with an MRI."""

import json
import shutil

import mne
import mne_bids
import nibabel
import numpy as np
import pytest
from mne.io.constants import FIFF
from scipy.spatial import KDTree

from coupleflow.cleaning.files import CLEANING
from coupleflow.cohorts.anatomy import find_anatomy
from coupleflow.coupling.files import COUPLING
from coupleflow.errors import InputError
from coupleflow.simulation.signals import Signals
from coupleflow.sources.alignment import align_template
from coupleflow.sources.files import ANATOMY, FILTERS, LEAD_FIELD
from coupleflow.sources.forward import Head, compute_lead_field, require_fit
from coupleflow.sources.geometry import CENTRE, transformed
from coupleflow.sources.records import Shell
from coupleflow.workflow.jobs.anatomy import subject_to_head
from tests.cohorts.test_formats import real_meg
from tests.helpers import plan_for, run

SYSTEMS = ("ctf", "4d", "neuromag", "kit")
# By frequency, in template space. None is a point of the shell.
DIPOLES_MM = {8: (-45, -22, 50), 16: (28, -84, 26), 32: (46, 22, 28)}
SECONDS, SAMPLING_HZ = 60, 128.0


def fields(info, positions, model):
    """Return the channels, their gain (n_channels, n_dipoles, 3), and the dipoles' positions.

    The gain is that at every MEG sensor as it is before compensation.
    """
    plain = mne.pick_info(
        info, mne.pick_types(info, meg=True, ref_meg=bool(info["comps"]), exclude=())
    )
    with plain._unlock():
        plain["comps"] = []
    for channel in plain["chs"]:
        channel["kind"] = FIFF.FIFFV_MEG_CH
    sources = mne.setup_volume_source_space(pos={"rr": positions, "nn": np.ones_like(positions)})
    forward = mne.make_forward_solution(plain, model.get("trans"), sources, model["bem"], eeg=False)
    return (
        plain.ch_names,
        forward["sol"]["data"].reshape(len(plain.ch_names), -1, 3),
        forward["source_rr"],
    )


def write_dipoles(path, info, positions, model, seed):
    """Write a recording in which the first dipoles oscillate and the rest are noise.

    The positions of the former are returned, in the head frame.
    """
    rng = np.random.default_rng(seed)
    names, gain, in_head = fields(info, positions, model)
    strongest = np.linalg.svd(gain.transpose(1, 0, 2), full_matrices=False)[2][:, 0]
    signals = Signals(SECONDS, SAMPLING_HZ, rng)
    courses = 4e-9 * signals.background(len(in_head), 1.0)
    for course, hz in zip(courses, DIPOLES_MM, strict=False):
        course[:] = 1.5e-8 * signals.background(1, 4.0)[0] * np.cos(2 * np.pi * hz * signals.time)
    info = mne.pick_info(info, [info.ch_names.index(name) for name in names])
    with info._unlock():
        info.update(
            sfreq=SAMPLING_HZ, lowpass=SAMPLING_HZ / 2, line_freq=50.0, proc_history=[], projs=[]
        )
    noise = np.where(np.array(info.get_channel_types()) == "grad", 3e-12, 6e-14)[:, None]
    data = np.einsum("csd,sd->cs", gain, strongest) @ courses
    raw = mne.io.RawArray(data + noise * rng.standard_normal(data.shape), info)
    if info["comps"]:
        raw.apply_gradient_compensation(3)
    if "grad" in raw:
        raw = mne.preprocessing.maxwell_filter(raw, origin=(0, 0.01, 0.05))
    path.parent.mkdir(parents=True)
    raw.save(path)
    return in_head[: len(DIPOLES_MM)]


@pytest.fixture(scope="module")
def study(public_data, shell, tmp_path_factory):
    folder, truth = tmp_path_factory.mktemp("real meg"), {}
    places = np.vstack([[*DIPOLES_MM.values()], 0.92 * shell.position_mm[::9]]) / 1000
    for seed, system in enumerate(SYSTEMS):
        info = real_meg(public_data, system).info
        to_head = align_template(info).template_to_head
        sphere = {"bem": mne.make_sphere_model(transformed(to_head, CENTRE), None)}
        path = folder / f"bids/sub-{system}/meg/sub-{system}_task-rest_meg.fif"
        truth[system] = write_dipoles(path, info, transformed(to_head, places), sphere, seed)

    subjects = public_data / "meg/subjects"
    shutil.copytree(subjects / "sample", folder / "fs/sub-sample", copy_function=shutil.copyfile)
    (folder / "trans").mkdir()
    shutil.copyfile(
        public_data / "meg/neuromag/sample-trans.fif", folder / "trans/sub-sample_trans.fif"
    )
    model = {
        "bem": mne.make_bem_solution(mne.make_bem_model("sample", 3, (0.3,), subjects)),
        "trans": folder / "trans/sub-sample_trans.fif",
    }
    in_subject = transformed(np.linalg.inv(mne.read_talxfm("sample", subjects)["trans"]), places)
    path = folder / "bids/sub-sample/meg/sub-sample_task-rest_meg.fif"
    truth["sample"] = write_dipoles(
        path, real_meg(public_data, "neuromag").info, in_subject, model, 9
    )

    cohort = {"bids": "bids", "freesurfer": "fs", "transforms": "trans", "template_for": [*SYSTEMS]}
    config = {
        "cohorts": {"study": cohort},
        "cleaning": {"low_components": 20, "high_components": 10},
        "coupling": {"min_hz": 8, "max_hz": 32, "per_octave": 1},
    }
    run(folder, config)
    return folder, truth, config


@pytest.mark.parametrize("subject", [*SYSTEMS, "sample"])
def test_dipoles_are_found_within_a_grid_step(study, subject):
    folder, truth, _ = study
    stem = folder / f"results/recordings/study/sub-{subject}/meg/sub-{subject}_task-rest"
    filters, cleaning = (
        FILTERS.load(f"{stem}_desc-dics_filters.h5"),
        CLEANING.load(f"{stem}_cleaning.h5"),
    )
    lead_field, power = (
        LEAD_FIELD.load(f"{stem}_leadfield.h5"),
        COUPLING.load(f"{stem}_coupling.h5").power,
    )
    # Van Veen's neural activity index: power over what sensor noise alone would give.
    gain = lead_field.gain[[lead_field.channel.tolist().index(name) for name in cleaning.channel]]
    field = np.einsum("csd,fsd->fsc", gain, filters.orientation) / cleaning.channel_scale
    peaks = np.argmax(power * np.sum(field**2, axis=2), axis=1)
    errors = np.linalg.norm(lead_field.head_position_mm[peaks] - 1000 * truth[subject], axis=1)
    assert errors.max() < 12
    assert ("MRI" in lead_field.method) == (subject == "sample")
    assert ("head shape" in lead_field.method) == (subject in ("4d", "neuromag", "kit"))
    assert (cleaning.rank.max() <= 80) == (subject in ("neuromag", "sample"))
    assert stem.with_name(f"{stem.name}_alignment.png").stat().st_size > 10_000


def test_the_compensated_lead_field_is_the_field_that_the_data_hold(public_data, shell, meg_model):
    """The data get their compensation from the references, and the lead field from MNE's coils."""
    info = real_meg(public_data, "ctf").info
    head = Head.of_template(info, Shell(shell.position_mm[::40]), meg_model)
    model = {"bem": head.model, "trans": mne.Transform("mri", "head", head.to_head)}
    names, gain, _ = fields(info, head.sources, model)
    sensors = mne.pick_info(info, [info.ch_names.index(name) for name in names])
    raw = mne.io.RawArray(gain.reshape(len(names), -1), sensors)
    plain = raw.get_data("mag")
    expected = raw.apply_gradient_compensation(3).get_data("mag")
    ours = compute_lead_field(raw.info, "meg", head).gain.reshape(expected.shape)
    assert np.linalg.norm(ours - expected) < 1e-4 * np.linalg.norm(expected)
    assert np.linalg.norm(ours - plain) > 0.02 * np.linalg.norm(expected)


def test_the_warp_keeps_sources_in_the_subjects_cortex(study, public_data):
    anatomy = ANATOMY.load(study[0] / "results/anatomy/study/sub-sample/meg-anatomy.h5")
    labels = nibabel.load(public_data / "meg/subjects/sample/mri/aseg.mgz")
    voxels = np.argwhere(np.isin(labels.get_fdata(), (3, 42)))
    cortex = KDTree(transformed(labels.header.get_vox2ras_tkr(), voxels))
    affine = 1000 * transformed(anatomy.template_to_own, anatomy.position_mm / 1000)
    warped, unwarped = (cortex.query(points)[0] for points in (anatomy.own_position_mm, affine))
    moved = np.linalg.norm(anatomy.own_position_mm - affine, axis=1)
    assert warped.max() < 6 < unwarped.max()
    assert 1 < np.median(moved) < 6


def test_bids_landmarks_give_the_transform(study, public_data, tmp_path):
    subjects, raw = public_data / "meg/subjects", real_meg(public_data, "neuromag")
    trans = mne.read_trans(public_data / "meg/neuromag/sample-trans.fif")
    # Another grid than FreeSurfer's, as a scanner's own image has.
    image = nibabel.as_closest_canonical(nibabel.load(subjects / "sample/mri/T1.mgz"))
    image = nibabel.Nifti1Image(image.get_fdata(dtype=np.float32)[3:, :, 5:], image.affine)
    landmarks = mne_bids.get_anat_landmarks(image, raw.info, trans, "sample", subjects)
    mne_bids.write_anat(image, mne_bids.BIDSPath("sample", root=tmp_path), landmarks)
    (tmp_path / "sub-sample/meg").mkdir()
    (tmp_path / "sub-sample/meg/sub-sample_task-rest_meg.fif").touch()
    plan = plan_for({"cohorts": {"s": {"bids": str(tmp_path), "freesurfer": str(subjects)}}})
    files = find_anatomy(plan.cohorts["s"], *plan.recordings.values()).alignment
    expected = subject_to_head(
        {"transform": public_data / "meg/neuromag/sample-trans.fif"}, raw.info
    )
    np.testing.assert_allclose(subject_to_head(files, raw.info), expected, atol=1e-4)
    np.testing.assert_allclose(
        expected, np.linalg.inv(trans["trans"]) if trans["to"] == 5 else trans["trans"]
    )

    sidecar = tmp_path / "sub-sample/anat/sub-sample_T1w.json"
    in_voxels = json.loads(sidecar.read_text())["AnatomicalLandmarkCoordinates"]
    in_mm = {name: [3 * coordinate for coordinate in voxel] for name, voxel in in_voxels.items()}
    sidecar.write_text(json.dumps({"AnatomicalLandmarkCoordinates": in_mm}))
    with pytest.raises(InputError, match="must be voxels"):
        subject_to_head(files, raw.info)


def test_a_transform_of_another_head_is_refused(study, public_data):
    anatomy = ANATOMY.load(study[0] / "results/anatomy/study/sub-sample/meg-anatomy.h5")
    with pytest.raises(InputError, match=r"inside the head|from the scalp"):
        require_fit(
            real_meg(public_data, "neuromag").info, "meg", Head.of_subject(anatomy, None, np.eye(4))
        )


@pytest.mark.analyses
def test_regions_serve_the_wavelets_too(study):
    folder, _, config = study
    cohort = config["cohorts"]["study"] | {
        "exclude": ["4d", "neuromag", "kit"],
        "template_for": "ctf",
    }
    run(
        folder,
        config | {"output": "regions", "cohorts": {"study": cohort}, "sources": {"space": "aal"}},
    )
    for subject in ("ctf", "sample"):
        found = COUPLING.load(
            next(folder.glob(f"regions/recordings/**/sub-{subject}*_coupling.h5"))
        )
        assert found.amplitude.shape == (3, 82, 82)
        # Small, deep regions have large mean currents, so each is compared with its own spectrum.
        peaks = found.position_mm[np.argmax(found.power / np.median(found.power, axis=0), axis=1)]
        assert np.linalg.norm(peaks - [*DIPOLES_MM.values()], axis=1).max() < 20
