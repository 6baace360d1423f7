"""Three kinds of data that tempt a test to invent a finding, each beside one with a real effect."""

from dataclasses import replace

import numpy as np
import pytest

from coupleflow.analyses.erpac.method import group
from coupleflow.analyses.erpac.settings import ErpacSettings
from coupleflow.analyses.erpac.simulation import TIME_S, noise_trials
from coupleflow.analyses.parafac.method import model
from coupleflow.analyses.parafac.method.spectra import contrast_spectra
from coupleflow.analyses.parafac.settings import ParafacSettings
from coupleflow.analyses.richclub.method.features import describe
from coupleflow.analyses.richclub.method.summary import summarise
from coupleflow.simulation import tables, tms
from coupleflow.simulation.recovery import stimulated
from coupleflow.tms.panels import Panel
from coupleflow.tms.settings import TmsSettings
from tests.multistage.test_selection import is_rare
from tests.richclub.test_clubs import QUICK, network_with
from tests.tms.test_tms_cleaning import clean, simulated


def test_an_age_gap_makes_no_difference_in_rich_clubs_that_most_people_lack():
    rng = np.random.default_rng(0)
    networks = [network_with(mode, rng) for mode in (None, ("delta", "gamma"))]
    described = [describe(network) for network in networks]
    settings = QUICK.model_copy(update={"accuracy_permutations": 0})

    def has_finding(share_of_cases, seed):
        grouping = tables.older_cases(30, rng)
        has_club = rng.random(60) < np.where(grouping.is_case, share_of_cases, 0.1)
        subjects = [[described[int(with_club)]] for with_club in has_club]
        quality = np.zeros((60, 1))
        summary = summarise(subjects, networks[0].graph, grouping, quality, settings, seed)[0]
        return summary["n_significant"] > 0

    assert is_rare([has_finding(0.1, seed) for seed in range(25)])
    assert sum(has_finding(0.95, seed) for seed in range(5)) >= 4


@pytest.mark.parametrize("hz", [11, 23])
def test_what_cleaning_leaves_of_fast_trains_is_no_coupling(hz):
    eeg = simulated(500.0)(65_000)

    def trials(seed, has_artifacts, depth=None):
        def background(samples):
            return eeg[:, 997 * seed :][:, :samples].copy()

        recording, data, _ = stimulated(background, 500.0, [(5, hz)] * 25, seed)
        if not has_artifacts:
            data[:] = background(data.shape[1])
        if depth is not None:
            stimulator = tms.Stimulator(
                "ten_twenty", 500.0, data.shape[1], np.random.default_rng(seed)
            )
            onsets, at = recording.pulse_s[::5] - 0.3, 0.3 + np.arange(5) / hz
            data += 2 * stimulator.coupled(onsets, tms.MOTOR, (hz, 40), at, depth)
        return clean(recording, TmsSettings(reject_uv=1000, components=0))[0]

    def analysed(depths):
        subjects = [
            (
                str(seed),
                {Panel(hz, 5): [trials(seed, True, depths[0]), trials(seed, False, depths[1])]},
            )
            for seed in range(6)
        ]
        return group.analyse(subjects, ["C3"], ErpacSettings(surrogates=199), 0)

    summary, found = analysed((None, None))
    assert summary["clusters"] == []
    assert np.isfinite(found["local"]["shuffle_p"]).mean() > 0.8
    if hz == 11:
        assert {row["null"] for row in analysed((0.9, 0))[0]["clusters"]} == {"shuffle", "relabel"}


def test_a_drug_that_halves_alpha_moves_no_other_component():
    rng, settings = np.random.default_rng(0), ParafacSettings(permutations=199, starts=2)
    # Hz, centre, width, µV, and the channel where it is largest.
    bursts = ((5, 0.3, 0.1, 48, 1.5), (10, 0.65, 0.17, 40, 3), (20, 0.17, 0.06, 20, 0))

    def trials(sizes):
        epochs = noise_trials(20, 4, rng)
        for (hz, centre, width, microvolts, place), size in zip(bursts, sizes, strict=True):
            wave = np.cos(2 * np.pi * (hz * TIME_S + rng.random((20, 1, 1))))
            course = size * microvolts * 1e-6 * np.exp(-0.5 * ((TIME_S - centre) / width) ** 2)
            pattern = np.exp(-0.5 * ((np.arange(4)[:, None] - place) / 1.2) ** 2)
            epochs = replace(
                epochs, data=(epochs.data + pattern * course * wave).astype(np.float32)
            )
        return epochs

    def found(people, seed):
        chosen = rng.choice(26, 13, False)
        spectra = replace(
            people,
            values=people.values[..., chosen, :],
            trials=people.trials[chosen],
            subject=people.subject[chosen],
        )
        profiles = model.find_profiles(spectra, settings, seed)
        tests = model.analyse(spectra, profiles, {"drug": ("post", "pre")}, settings, seed)[1][
            "tests"
        ]
        return [row["significant"] for row in tests]

    def rates(change):
        sizes = rng.uniform(0.8, 1.2, (26, 3))
        subjects = ((str(n), [trials(size), trials(size * change)]) for n, size in enumerate(sizes))
        people = contrast_spectra(subjects, ("pre", "post"), settings)
        return np.mean([found(people, seed) for seed in range(10)], axis=0)

    theta, alpha, beta = rates((1, 0.5, 1))
    assert alpha == 1
    assert max(theta, beta) <= 0.2
    assert rates((1, 0.5, 0.5))[1:].min() >= 0.8
