"""Finding a subject's anatomy, and warping the shell into it."""

import numpy as np
import pytest
from scipy import ndimage

from coupleflow.cohorts.anatomy import find_anatomy
from coupleflow.errors import InputError
from coupleflow.sources import template
from coupleflow.sources.alignment import align_template
from coupleflow.sources.forward import Head, compute_lead_field
from coupleflow.sources.geometry import CENTRE, height_above, transformed
from coupleflow.sources.records import Shell
from coupleflow.sources.warp import (
    Subject,
    guessed_corner,
    subject_anatomy,
    warp_by_grid,
    warp_by_mri,
)
from tests.cohorts.test_cohorts import touch
from tests.helpers import plan_for
from tests.sources.test_sources import eeg_info

# The subject's frame is turned and shifted against the template's.
TO_SUBJECT = np.array(
    [[0, -1, 0, 0.01], [0.8, 0, -0.6, -0.03], [0.6, 0, 0.8, 0.02], [0, 0, 0, 1.0]]
)


def bulge(points):
    """Return shifts of up to 7 mm outwards, over the left central region."""
    closeness = np.exp(-np.sum((points - [-0.045, -0.02, 0.045]) ** 2, axis=-1) / 2 / 0.03**2)
    return closeness[..., None] * [-0.005, 0, 0.005]


def test_a_planted_deformation_of_the_brain_is_recovered(shell):
    image, from_voxels = template.mni152_brain()
    coarse = from_voxels @ np.diag([2, 2, 2, 1])
    places = transformed(coarse, np.moveaxis(np.indices(np.array(image.shape) // 2), 0, -1))
    voxels = transformed(np.linalg.inv(from_voxels), places - bulge(places))
    brain = ndimage.map_coordinates(image, np.moveaxis(voxels, -1, 0), order=1), TO_SUBJECT @ coarse
    points = shell.position_mm / 1000
    truth = points + bulge(points + bulge(points))
    found = transformed(np.linalg.inv(TO_SUBJECT), warp_by_mri(points, brain, TO_SUBJECT))
    shifted = np.linalg.norm(truth - points, axis=1) > 0.004
    assert shifted.sum() > 20
    assert np.linalg.norm(found - truth, axis=1)[shifted].mean() < 0.0015
    assert np.linalg.norm(found - truth, axis=1).max() < 0.003


def test_a_warped_lattice_carries_the_shell_wherever_it_lay(shell):
    def warp(mni):
        return transformed(TO_SUBJECT, 0.9 * (mni + bulge(mni)))

    lattice = [-0.079, -0.11, -0.07] + 0.006 * np.moveaxis(np.indices((28, 34, 29)), 0, -1)
    points = shell.position_mm / 1000
    corner = guessed_corner(warp(lattice), 0.006, warp(np.zeros(3)))
    found = warp_by_grid(points, warp(lattice), 0.006, corner)
    np.testing.assert_allclose(found, warp(transformed(template.TO_MNI152, points)), atol=3e-4)


def test_the_template_as_a_subject_has_the_templates_eeg_fields(shell, eeg_model):
    few, info = Shell(shell.position_mm[::12]), eeg_info()
    alignment = align_template(info)
    to_subject = TO_SUBJECT @ np.diag([alignment.scale] * 3 + [1])
    subject = Subject(to_subject, transformed(to_subject, few.position_mm / 1000), "test")
    head = Head.of_subject(
        *subject_anatomy(subject, few, "eeg"), alignment.rigid @ np.linalg.inv(TO_SUBJECT)
    )
    ours, expected = (
        compute_lead_field(info, "eeg", model_head).gain
        for model_head in (head, Head.of_template(info, few, eeg_model))
    )
    ours, expected = ours - ours.mean(axis=0), expected - expected.mean(axis=0)
    assert np.linalg.norm(ours - expected) < 0.1 * np.linalg.norm(expected)


def test_sources_are_kept_inside_a_smaller_skull(shell):
    vertices, triangles = template.surface("inner_skull-bem")

    def placed(size):
        skull = CENTRE + size * (vertices - CENTRE), triangles
        subject = Subject(np.eye(4), shell.position_mm / 1000, "test", skull)
        return subject_anatomy(subject, shell, "meg")[0], skull

    anatomy, skull = placed(0.9)
    assert anatomy.moved_sources > 50
    assert height_above(anatomy.own_position_mm / 1000, skull, CENTRE).max() < -0.004
    with pytest.raises(InputError, match="outside its inner skull"):
        placed(0.5)


def test_the_most_specific_transform_is_taken(tmp_path):
    names = [f"sub-1_task-rest_run-{run}" for run in (1, 2)]
    touch(tmp_path, *(f"sub-1/meg/{name}_meg.fif" for name in names), "fs/other/x", "t/x")
    cohort = {
        "bids": str(tmp_path),
        "freesurfer": str(tmp_path / "fs"),
        "transforms": str(tmp_path / "t"),
    }

    def transforms():
        plan = plan_for({"cohorts": {"s": cohort}})
        found = (
            find_anatomy(plan.cohorts["s"], recording) for recording in plan.recordings.values()
        )
        return [anatomy.alignment["transform"].rpartition("/")[2] for anatomy in found]

    for added, message in [
        ("fs/1/mri/T1.mgz", r"has no folder sub-1.*template_for"),
        ("fs/1/mri/transforms/talairach.xfm", "lacks mri/transforms/talairach"),
        ("fs/1/bem/any-trans.fif", "Nothing aligns sub-1_task-rest_run-1"),
    ]:
        with pytest.raises(InputError, match=message):
            transforms()
        touch(tmp_path, added)
    assert transforms() == ["any-trans.fif"] * 2
    touch(tmp_path, "t/sub-1-trans.fif", "t/sub-10_run-1_trans.fif", "t/a/sub-1_run-2_trans.fif")
    assert transforms() == ["sub-1-trans.fif", "sub-1_run-2_trans.fif"]
    touch(tmp_path, "t/sub-1_trans.fif")
    with pytest.raises(InputError, match="all fit"):
        transforms()
