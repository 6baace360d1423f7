"""The same simulated signals in HCP's layout and in BIDS, through Snakemake."""

import shutil

import mne
import numpy as np
import pytest

from coupleflow.analyses.multistage.files import BASIS
from coupleflow.cleaning.files import CLEANING
from coupleflow.coupling.files import COUPLING
from coupleflow.errors import InputError
from coupleflow.simulation.design import Design, reference_subjects
from coupleflow.simulation.hcp import kept_trials, write_hcp_subject
from coupleflow.simulation.recording import simulate_recording
from coupleflow.sources.files import LEAD_FIELD
from coupleflow.study.start import checked_plan
from tests.helpers import run

DESIGN = Design(references=3, seconds=40)
STAGES = {"sources": {"count": 60}, "coupling": {"min_hz": 8, "max_hz": 23, "per_octave": 2}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("hcp"), np.random.default_rng(0)
    for index, subject in enumerate(reference_subjects(DESIGN)):
        simulated = simulate_recording(DESIGN, subject)
        raw = mne.io.RawArray(simulated.neural + simulated.sensor_noise, simulated.info)
        raw.info["bads"] = [simulated.bad_channel, raw.ch_names[index]]
        trials = kept_trials(raw, rng)
        write_hcp_subject(folder / f"hcp/10{index}", raw, trials, index, rng)
        # For BIDS: the same trials, with a stretch of rubbish that is marked as bad after each.
        pieces = [
            np.hstack([raw.get_data()[:, trial], np.full((151, 30), 1e-9)]) for trial in trials
        ]
        joined = mne.io.RawArray(np.hstack(pieces), raw.info)
        onsets = (430 * np.arange(len(trials)) + 400.25) / 200
        joined.set_annotations(mne.Annotations(onsets, 29.5 / 200, "BAD_gap"))
        path = folder / f"bids/sub-10{index}/meg/sub-10{index}_task-rest_run-3_meg.fif"
        path.parent.mkdir(parents=True)
        joined.save(path)
    run(
        folder,
        STAGES | {"cohorts": {"hcp": {"hcp": "hcp"}, "bids": {"bids": "bids", "cleaned": True}}},
    )
    return folder


@pytest.mark.parametrize("subject", ["sub-100", "sub-101", "sub-102"])
def test_coupling_is_that_of_the_same_signals_in_bids(folder, subject):
    stems = [
        folder / f"results/recordings/{c}/{subject}/meg/{subject}_task-rest_run-3"
        for c in ("hcp", "bids")
    ]
    ours, expected = (COUPLING.load(f"{stem}_coupling.h5") for stem in stems)
    assert ours.windows.tolist() == expected.windows.tolist()
    for measure in ("amplitude", "phase"):
        a, b = (
            getattr(coupling, measure)[:, *np.triu_indices(60, 1)] for coupling in (ours, expected)
        )
        assert np.corrcoef(a.ravel(), b.ravel())[0, 1] > 0.99
    assert np.median(ours.power / expected.power) == pytest.approx(1, abs=0.05)
    places = [LEAD_FIELD.load(f"{stem}_leadfield.h5").head_position_mm for stem in stems]
    assert np.median(np.linalg.norm(places[0] - places[1], axis=1)) < 0.01
    cleaning = CLEANING.load(f"{stems[0]}_cleaning.h5")
    assert (len(cleaning.channel), cleaning.rank.tolist()) == (149, [149])
    assert cleaning.bad_segment[:2].tolist() == [[400, 401], [801, 802]]


def test_a_download_alone_gives_the_basis(folder):
    multistage = {"reference": "hcp", "components": 2}
    run(folder, STAGES | {"cohorts": {"hcp": {"hcp": "hcp"}}, "multistage": multistage})
    basis = BASIS.load(folder / "results/multistage/basis.h5")
    assert (basis.subjects, basis.weights.shape) == (3, (2, 4, 2, 1770))


def test_faults_in_a_download_are_named(folder, tmp_path):
    root = shutil.copytree(folder / "hcp", tmp_path / "hcp")
    runs = sorted(root.glob("*/MEG/Restin/rmegpreproc/*.mat"))
    shutil.copyfile(runs[0], runs[0].with_name("100_MEG_4-Restin_rmegpreproc.mat"))
    runs[1].write_text("<html>Access denied</html>")
    (root / "102/MEG/anatomy/102_MEG_anatomy_headmodel.mat").unlink()
    with pytest.raises(InputError) as error:
        checked_plan(
            STAGES | {"output": str(tmp_path / "out"), "cohorts": {"h": {"hcp": str(root)}}}
        )
    duplicate, anatomy, damaged = str(error.value).splitlines()
    assert "sub-100_task-rest_run-3, sub-100_task-rest_run-4" in duplicate
    assert "102_MEG_anatomy_headmodel.mat does not exist" in anatomy
    assert "101_MEG_3-Restin_rmegpreproc.mat is no MATLAB file" in damaged
