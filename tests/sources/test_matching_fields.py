"""Whatever was done to the data is done to the lead field."""

import mne
import numpy as np
import pytest

from coupleflow.cleaning.files import read_clean
from coupleflow.cohorts.hcp import TO_HEAD_AXES, read_hcp
from coupleflow.errors import InputError
from coupleflow.simulation.matlab import write_mat
from coupleflow.sources.filters import Projection
from coupleflow.sources.forward import Head, compute_lead_field
from coupleflow.sources.geometry import transformed
from coupleflow.sources.records import Shell
from coupleflow.sources.settings import SourceSettings
from coupleflow.sources.template import TO_MNI152
from coupleflow.study.warnings import warnings_of
from coupleflow.workflow.jobs.anatomy import read_subject
from tests.cohorts.test_formats import real_meg
from tests.cohorts.test_untidy import saved_clean
from tests.helpers import TEN_TWENTY, plan_for
from tests.recording_files import HZ, cleaned_in, header_in, noise, opened_in, write_tsv


def save(raw, root, subject="a"):
    datatype = "meg" if "meg" in raw else "eeg"
    path = root / f"sub-{subject}/{datatype}/sub-{subject}_task-rest_{datatype}.fif"
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, overwrite=True)


def lead_field(info, shell, model):
    head = Head.of_template(info, Shell(shell.position_mm[::6]), model)
    return compute_lead_field(info, "meg" if "mag" in info.get_channel_types() else "eeg", head)


def projectors(info):
    """Return uniform fields for MEG, and gradients across the head for EEG."""
    locations = np.array([channel["loc"] for channel in info["chs"]])
    vectors = (locations[:, 9:] if "mag" in info.get_channel_types() else locations[:, :3]).T
    shape = {"nrow": 1, "ncol": len(info.ch_names), "row_names": None, "col_names": info.ch_names}
    return [
        mne.Projection(desc="x", data=shape | {"data": vector[None] / np.linalg.norm(vector)})
        for vector in vectors
    ]


@pytest.mark.parametrize("elsewhere", [True, False])
@pytest.mark.parametrize("is_applied", [True, False])
@pytest.mark.parametrize("datatype", ["meg", "eeg"])
def test_projectors_reach_data_gain_and_rank(
    request, tmp_path, shell, datatype, is_applied, elsewhere
):
    if datatype == "meg":
        info = real_meg(request.getfixturevalue("public_data"), "neuromag").pick("mag").info
        with info._unlock():
            info.update(sfreq=HZ, lowpass=30, proc_history=[], projs=[])
    else:
        info = mne.create_info(TEN_TWENTY, HZ, "eeg").set_montage("colin27_1005")
    model, count = request.getfixturevalue(f"{datatype}_model"), len(info.ch_names)
    plain = lead_field(info, shell, model).gain
    raw = mne.io.RawArray(noise(count) * (1e-8 if datatype == "meg" else 1), info)
    original = raw.get_data()
    raw.add_proj(projectors(info))
    save(raw.apply_proj() if is_applied else raw, tmp_path)
    if not is_applied or elsewhere:
        # Marked only after the projectors were applied.
        table = tmp_path / f"sub-a/{datatype}/sub-a_task-rest_channels.tsv"
        table.write_text(f"name\tstatus\n{info.ch_names[4]}\tbad\n")
    (data, cleaning, _), opened = cleaned_in(tmp_path, elsewhere), opened_in(tmp_path)
    good, ours = np.isin(info.ch_names, cleaning.channel), lead_field(opened.raw.info, shell, model)
    assert {*(cleaning.rank + cleaning.removed_components)} == {
        good.sum() - 3 - (datatype == "eeg")
    }
    assert any("not yet applied" in note for note in header_in(tmp_path).notes) != is_applied

    # MNE does the same to the recording and to the sources' own fields.
    def by_mne(values):
        peer = mne.io.RawArray(values.reshape(count, -1).copy(), info).pick(np.flatnonzero(good))
        peer.add_proj(projectors(peer.info))
        peer = peer.set_eeg_reference(projection=True) if datatype == "eeg" else peer
        return peer.apply_proj().get_data()

    fields, operator = by_mne(plain), cleaning.operator[0]
    used = operator @ ours.gain[good].reshape(good.sum(), -1)
    expected = fields if elsewhere else operator @ fields
    assert np.linalg.norm(used - expected) < 1e-5 * np.linalg.norm(expected)
    assert np.linalg.norm(expected - plain[good].reshape(used.shape)) > 0.1 * np.linalg.norm(
        expected
    )
    if elsewhere:
        expected = by_mne(original - original.mean(axis=1, keepdims=True))
        assert np.linalg.norm(data - expected) < 1e-5 * np.linalg.norm(expected)
        projection = Projection(ours, SourceSettings(), "eloreta", 0)
        vectors = projection.vectors(used.reshape(good.sum(), -1, 3), None, cleaning.rank[0])
        per_source = fields.reshape(good.sum(), -1, 3).transpose(1, 0, 2)
        strongest = np.linalg.svd(per_source, full_matrices=False)[0][:, :, 0]
        peaks = np.sum((vectors @ strongest.T) ** 2, axis=1).argmax(axis=0)
        assert np.mean(peaks == np.arange(len(peaks))) > 0.98


def test_a_projector_survives_a_change_of_type(tmp_path):
    raw = mne.io.RawArray(
        noise(), mne.create_info(TEN_TWENTY, HZ, "eeg").set_montage("colin27_1005")
    )
    save(raw.add_proj(projectors(raw.info)[:1]), tmp_path)
    write_tsv(tmp_path, "channels.tsv", "name type", [("Fp1", "VEOG")])
    assert cleaned_in(tmp_path)[1].rank.tolist() == [19 - 1 - 1 - 1]


def test_a_clean_ctf_file_gives_the_lead_field_of_its_grade(
    public_data, tmp_path, shell, meg_model
):
    raw = real_meg(public_data, "ctf")
    plain = lead_field(raw.info, shell, meg_model).gain
    save(raw, tmp_path / "mixed", "b")
    save(raw.apply_gradient_compensation(3), tmp_path / "mixed")
    opened = opened_in(tmp_path / "mixed", exclude="b")
    save(saved_clean(opened, tmp_path / "clean_meg.fif"), tmp_path / "again")
    assert read_clean(tmp_path / "clean_meg.fif")[1].names.tolist() == opened.channels
    ours = lead_field(opened_in(tmp_path / "again").raw.info, shell, meg_model).gain
    expected = lead_field(raw.info, shell, meg_model).gain
    assert np.linalg.norm(ours - expected) < 1e-4 * np.linalg.norm(expected)
    assert np.linalg.norm(ours - plain) > 0.02 * np.linalg.norm(expected)

    mixed = plan_for({"cohorts": {"s": {"bids": str(tmp_path / "mixed")}}})
    assert "grades (1 of grade 0, 1 of grade 3)" in warnings_of(mixed)[-1]
    save(raw.pick("mag"), tmp_path / "bare")
    with pytest.raises(InputError, match="grade 3, but lacks the reference channels"):
        opened_in(tmp_path / "bare")


@pytest.mark.parametrize("has_places", [True, False])
def test_an_hcp_channel_never_sits_at_a_reference_coil(tmp_path, has_places):
    rng, names = np.random.default_rng(0), [f"A{number}" for number in range(1, 11)]
    coils, normals = rng.normal(0, 10, (12, 3)), np.linalg.qr(rng.normal(size=(12, 3, 3)))[0][:, 0]
    weights = np.hstack([np.eye(10), rng.uniform(1.5, 3, (10, 2))])
    grad = {"label": names, "coilpos": coils, "coilori": normals, "tra": weights, "unit": "cm"}
    places = coils[:10].copy()
    if has_places:
        places[1:] += 0.5
        grad |= {"chanpos": np.vstack([[np.nan] * 3, places[1:]]), "chanori": normals[:10]}
    trials = [*rng.normal(size=(2, 10, 50))]
    data = {"label": names[::-1], "trial": trials, "fsample": 508.63, "grad": grad}
    write_mat(tmp_path / "run.mat", "data", data, False)
    info = read_hcp(tmp_path / "run.mat")[0].info
    locations = np.array([channel["loc"] for channel in info["chs"]])[::-1]
    np.testing.assert_allclose(locations[:, :3], 0.01 * places @ TO_HEAD_AXES.T)
    np.testing.assert_allclose(locations[:, 9:], normals[:10] @ TO_HEAD_AXES.T)
    assert (info["highpass"], info["lowpass"]) == (0, 508.63 / 2)


@pytest.mark.parametrize(
    ("step", "corner", "shape"),
    [
        (8, (-76, -112, -72), (20, 25, 22)),
        (6, (-75, -114, -74), (26, 33, 28)),
        (4, (-74, -112, -72), (38, 48, 41)),
    ],
)
def test_hcp_grids_lie_where_they_were_published(tmp_path, shell, step, corner, shape):
    """The subject is the template, but its commissure was marked 5 mm off."""
    lattice = corner + step * np.indices(shape).reshape(3, -1, order="F").T
    grid = {"pos": lattice @ TO_HEAD_AXES, "dim": np.array(shape, float), "unit": "mm"}
    files = {role: tmp_path / f"{role}_3d{step}mm.mat" for role in ("hcp_grid", "hcp_head_model")}
    write_mat(files["hcp_grid"], "sourcemodel3d", grid, False)
    model = {"bnd": {"pnt": np.eye(3), "tri": np.ones((2, 3))}, "unit": "m"}
    write_mat(files["hcp_head_model"], "headmodel", model, False)
    files["hcp_transforms"] = tmp_path / "transform.txt"
    files["hcp_transforms"].write_text("bti2spm = [0 -1 0 0; 1 0 0 5; 0 0 1 0; 0 0 0 1]")
    subject = read_subject({role: str(path) for role, path in files.items()}, shell)
    expected = transformed(TO_MNI152, shell.position_mm / 1000)
    np.testing.assert_allclose(subject.sources, expected, atol=1e-5)
