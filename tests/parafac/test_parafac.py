from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as budget
from hypothesis import strategies as st
from scipy.optimize import nnls
from tensorly.cp_tensor import cp_to_tensor
from tensorly.decomposition import non_negative_parafac_hals

from coupleflow import nonnegative_parafac
from coupleflow.analyses.erpac.simulation import evoked_response, noise_trials
from coupleflow.analyses.parafac.method.decomposition import khatri_rao
from coupleflow.analyses.parafac.method.loadings import Reduced
from coupleflow.analyses.parafac.method.model import analyse, find_profiles, on_saved_channels
from coupleflow.analyses.parafac.method.ranks import congruence, core_consistency, rank_table
from coupleflow.analyses.parafac.method.spectra import induced_power, on_channels, stack
from coupleflow.analyses.parafac.settings import ParafacSettings
from coupleflow.analyses.parafac.simulation import CONTRASTS, PAPER_SIZE, planted_tensor
from coupleflow.errors import InputError
from coupleflow.tables import rows_of
from tests.multistage.test_selection import is_rare

SMALL = (10, 8, 10, 13, 4)
QUICK = ParafacSettings(placebo="placebo", permutations=99, starts=2)


def test_three_components_of_a_noisy_tensor_of_the_papers_size_are_recovered():
    spectra, truth = planted_tensor(PAPER_SIZE, 3, 0.4, np.random.default_rng(0))
    found = nonnegative_parafac(spectra.values, 3)
    assert congruence(found.factors, truth).min() > 0.95
    assert np.mean(spectra.values < 0) > 0.3


@budget(max_examples=12)
@given(st.integers(0, 999), st.lists(st.integers(3, 7), min_size=2, max_size=5), st.integers(1, 3))
def test_it_fits_as_well_as_tensorly(seed, shape, rank):
    rng = np.random.default_rng(seed)
    tensor = cp_to_tensor((None, [rng.random((size, rank)) ** 2 for size in shape]))
    tensor += 0.3 * tensor.std() * rng.standard_normal(shape)
    ours, peer = (
        nonnegative_parafac(tensor, rank),
        non_negative_parafac_hals(tensor, rank, init="random", random_state=0),
    )
    shares = [
        1 - np.sum((tensor - cp_to_tensor(model)) ** 2) / np.sum(tensor**2)
        for model in ((ours.weights, ours.factors), peer)
    ]
    assert ours.explained_variance == pytest.approx(shares[0])
    assert shares[0] > shares[1] - 1e-4
    assert min(factor.min() for factor in ours.factors) >= 0
    assert np.all(np.diff(ours.weights) <= 0)


def test_odd_tensors_get_an_answer_or_an_error():
    assert nonnegative_parafac(-np.ones((3, 4, 2)), 2).weights.tolist() == [0, 0]
    assert nonnegative_parafac(1e-12 * np.ones((3, 4, 2)), 3).explained_variance == pytest.approx(1)
    for tensor, rank in (
        (np.ones(4), 1),
        (np.zeros((2, 2)), 1),
        (np.full((2, 2), np.nan), 1),
        (np.ones((2, 2)), 0),
    ):
        with pytest.raises(ValueError, match="must be"):
            nonnegative_parafac(tensor, rank)


def test_the_rank_table_points_to_the_planted_rank():
    spectra, _ = planted_tensor(SMALL, 1, 0.4, np.random.default_rng(0))
    _, two, three, four = rows_of(rank_table(spectra.values, 4, 3, 0))
    assert (
        three["explained_variance"] - two["explained_variance"]
        > 20 * (four["explained_variance"] - three["explained_variance"])
        > 0
    )
    assert three["corcondia"] > 80 > four["corcondia"]
    assert min(three["start_stability"], three["half_stability"]) > 0.95
    assert four["half_stability"] < 0.8


def test_core_consistency_follows_its_definition():
    rng = np.random.default_rng(0)
    factors, tensor = [rng.random((size, 2)) for size in (3, 4, 5)], rng.random((3, 4, 5))
    core = np.linalg.lstsq(np.kron(np.kron(*factors[:2]), factors[2]), tensor.ravel())[0]
    assert core_consistency(tensor, factors) == pytest.approx(
        100 * (1 - np.sum((core - [1, 0, 0, 0, 0, 0, 0, 1]) ** 2) / 2)
    )


def test_the_reduced_fit_is_tensorlys_refit_of_the_shuffled_tensor():
    rng = np.random.default_rng(0)
    spectra, truth = planted_tensor((6, 5, 7, 5, 4), 0.5, 0.4, rng)
    tensor, cells = spectra.values.astype(float), rng.permutation(20).reshape(1, 5, 4)
    reduced, shuffled = Reduced.of(tensor, truth[:3]), tensor.reshape(6, 5, 7, -1)[..., cells[0]]
    subjects, conditions, _ = reduced.refit(cells)
    peer = non_negative_parafac_hals(
        shuffled,
        3,
        init=(np.ones(3), [factor.copy() for factor in truth]),
        fixed_modes=[0, 1, 2],
        tol=1e-13,
        n_iter_max=500,
    )
    np.testing.assert_allclose(
        conditions[0], peer.factors[4] * peer.factors[3].mean(axis=0), rtol=1e-3
    )
    np.testing.assert_allclose(subjects.mean(axis=1), 1)
    np.testing.assert_allclose(
        reduced.free_loadings()[2, 3],
        nnls(khatri_rao(truth[:3]), tensor[..., 2, 3].ravel())[0],
        rtol=1e-6,
    )


def significant(spectra, settings=QUICK, seed=0):
    tests = analyse(spectra, find_profiles(spectra, settings, seed), CONTRASTS, settings, seed)[1][
        "tests"
    ]
    return {
        (row["test"], row["component"], np.sign(row["change"]))
        for row in tests
        if row["significant"]
    }


@pytest.mark.parametrize("options", [{}, {"shuffle": "free", "blind_profiles": False}])
def test_a_fall_after_the_drug_is_found_and_the_placebo_is_not(options):
    spectra, _ = planted_tensor(SMALL, 1, 0.6, np.random.default_rng(1))
    found = significant(spectra, QUICK.model_copy(update={"permutations": 999, **options}))
    assert ("drug", 2, -1) in found
    assert found - {("drug", 2, -1)} <= {("drug against placebo", 2, -1)}
    assert options or len(found) == 2


def test_without_a_change_findings_are_rare():
    rng = np.random.default_rng(0)
    found = [
        significant(planted_tensor((5, 5, 5, 10, 4), 1, 0, rng)[0], seed=seed) for seed in range(80)
    ]
    for test in ("placebo", "drug", "drug against placebo"):
        assert is_rare([any(row[0] == test for row in rows) for rows in found])


def test_a_new_subject_is_projected_on_saved_profiles():
    spectra, truth = planted_tensor(SMALL, 0.3, 0, np.random.default_rng(0))
    saved = analyse(spectra, find_profiles(spectra, QUICK, 0), CONTRASTS, QUICK, 0)[0]
    loadings = np.array([[1, 2, 3], [4, 0, 1], [2, 2, 2], [0, 5, 1.0]])
    values = (khatri_rao(truth[:3]) @ loadings.T).reshape(*SMALL[:3], 1, 4)
    new = replace(spectra, values=values, subject=np.array(["new"]), trials=spectra.trials[:1])
    turned = on_saved_channels(on_channels(new, new.channel[::-1]), saved)
    table = analyse(turned, saved.profiles, CONTRASTS, QUICK, 0)[2]["loadings"]
    np.testing.assert_allclose(
        np.transpose([table[f"component_{number}"] for number in (1, 2, 3)]), loadings, atol=0.1
    )
    with pytest.raises(InputError, match="has 0, which these recordings lack"):
        on_saved_channels(on_channels(new, new.channel[1:]), saved)
    assert stack([new, on_channels(new, ["3", "2"])]).values.shape == (2, *SMALL[1:3], 1, 4)


def test_induced_power_follows_the_recipe_and_ignores_the_evoked_response():
    epochs, settings = noise_trials(6, 2, np.random.default_rng(0)), ParafacSettings()
    fast = replace(epochs, time_s=(np.arange(800) - 400) / 200, sampling_hz=200.0)
    induced, scores = fast.data[:, 1] - fast.data[:, 1].mean(axis=0), []
    for trial in induced:
        window = np.hanning(71) * np.exp(-2j * np.pi * 10 * np.arange(71) / 200)
        power = np.array([abs(window @ trial[at - 35 : at + 36]) ** 2 for at in range(200, 601, 2)])
        z = (power - power.mean()) / power.std()
        scores.append(z[104:] - z[90:96].mean())
    found = induced_power(replace(fast, data=fast.data + evoked_response()), settings)
    assert found.shape == (2, 31, 97)
    np.testing.assert_allclose(found[1, 6], np.mean(scores, axis=0), atol=1e-3)


def test_resampling_first_changes_little():
    rng, settings = np.random.default_rng(0), ParafacSettings()
    time = (np.arange(3204) - 1603) / 1000
    bursts = np.exp(-(((time - 0.4) / 0.1) ** 2)) * np.cos(
        2 * np.pi * (20 * time + rng.random((8, 1, 1)))
    )
    epochs = replace(
        noise_trials(8, 1, rng),
        data=1e-6 * bursts.astype(np.float32),
        time_s=time,
        sampling_hz=1000.0,
    )
    found = induced_power(epochs, settings)[0, 16]
    assert 0.04 + found.argmax() / 100 == pytest.approx(0.4)
    np.testing.assert_allclose(found[26:36], found[46:36:-1], rtol=0.01)
