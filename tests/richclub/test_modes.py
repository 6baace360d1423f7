"""Mutual information, its surrogates, and the dominant mode."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2
from sklearn.metrics import mutual_info_score

from coupleflow.analyses.richclub.method.features import ZONES, zone_shares
from coupleflow.analyses.richclub.method.lagged import lagged_information
from coupleflow.analyses.richclub.method.modes import NodeSignals
from coupleflow.analyses.richclub.method.network import dominant_modes, significant_modes
from coupleflow.analyses.richclub.method.nodes import sensor_nodes
from coupleflow.analyses.richclub.method.records import modes_of
from coupleflow.analyses.richclub.method.shifts import Shifts, equal_bins
from coupleflow.analyses.richclub.method.surrogates import surrogate_shifts, tail_p
from coupleflow.analyses.richclub.settings import RichClubSettings
from coupleflow.analyses.richclub.simulation import rhythms
from coupleflow.cleaning.raw import sensors_of
from coupleflow.cohorts.electrodes import layout_raw
from coupleflow.errors import InputError
from coupleflow.simulation.fields import brain_patterns, seated_head
from coupleflow.simulation.signals import Signals
from tests.helpers import untouched

SETTINGS = RichClubSettings(surrogates=400)
BANDS = dict([*SETTINGS.bands.items()][:5])
MODES = modes_of(BANDS)


def modes_in(data, rate=128.0, bad=(), settings=SETTINGS):
    cleaning = untouched(np.arange(len(data)).astype(str), data.shape[1], rate, bad)
    signals = NodeSignals.of(data.astype(np.float32), cleaning, np.eye(len(data)), BANDS, settings)
    found = signals.test(MODES, lambda _: None)
    return dominant_modes(
        (found["mi"] - found["chance"]) * significant_modes(found["p"], 0.01)
    ), found


@given(st.integers(0, 99), st.integers(2, 9), st.integers(5, 30), st.integers(2, 7), st.booleans())
def test_information_matches_scikit_learn_at_every_shift(seed, bins, steps, per_step, is_across):
    rng = np.random.default_rng(seed)
    first, second = equal_bins(rng.standard_normal((10, steps * per_step)), bins).reshape(2, 5, -1)
    shifts = Shifts(steps, np.array([0, 3]))
    assert np.ptp(np.bincount(first[0])) <= 1

    def bits(a, b, step):
        return mutual_info_score(
            first[a], np.roll((second if is_across else first)[b], -step * per_step)
        ) / np.log(2)

    for rows, columns, found in shifts.information(first, second if is_across else None, bins):
        a, b = range(5)[rows][0], range(5)[columns][-1]
        expected = [max(bits(a, b, s), bits(b, a, s) if is_across else 0) for s in (0, 3)]
        np.testing.assert_allclose(found[0, -1], expected, atol=1e-10)


@given(st.floats(15, 600), st.integers(200, 3000))
def test_surrogates_differ_and_keep_their_distance(seconds, count):
    shifts = surrogate_shifts(seconds, count)
    assert len(set(shifts.wanted)) == count + 1
    apart = np.minimum(shifts.wanted[1:], shifts.steps - shifts.wanted[1:]) / shifts.steps * seconds
    assert apart.min() >= 2 - 1e-9


def test_the_tail_is_not_too_thin_and_reaches_beyond_the_count():
    null = np.random.default_rng(0).exponential(2, (2000, 1000))
    p = tail_p(chi2.isf(np.full(2000, 1e-5), 2), null)
    assert 1e-5 < np.median(p) < 5e-5
    assert np.median(tail_p(np.full(2000, chi2.isf(0.3, 2)), null)) == pytest.approx(0.3, abs=0.01)
    assert tail_p(np.zeros(1), np.zeros((1, 1000))) == 1


@pytest.mark.parametrize("rate", [128.0, 500.0])
def test_planted_couplings_are_the_dominant_modes_of_their_pairs(rate):
    signals = Signals(90, rate, np.random.default_rng(0))
    data = signals.background(9, 1)
    data[0:2] += 0.7 * np.real([[1], [1j]] * rhythms(signals, "alpha"))
    for slow, fast, leader, follower in (
        ("delta", "beta", 2, 3),
        ("theta", "gamma", 5, 4),
        ("delta", "gamma", 6, 6),
    ):
        phase = rhythms(signals, slow).real
        data[leader] += 2 * phase
        data[follower] += rhythms(signals, fast).real * np.maximum(1 + 0.7 * phase, 0)
    # An artifact on all channels, which would couple them in every band.
    data[:, round(40 * rate) : round(41 * rate)] += 300 * signals.background(1, 1)[:, : round(rate)]
    dominant, _ = modes_in(data, rate, [[round(39.8 * rate), round(41.2 * rate)]])
    found = {(a, b): MODES[dominant[a, b]] for a, b in np.argwhere(np.triu(dominant >= 0)).tolist()}
    assert found == {
        (0, 1): ("alpha", "alpha"),
        (2, 3): ("delta", "beta"),
        (4, 5): ("theta", "gamma1"),
        (6, 6): ("delta", "gamma1"),
    }


def test_independent_signals_stay_within_the_rate():
    rng = np.random.default_rng(0)
    outcomes = [modes_in(Signals(40, 128, rng).background(8, 1)) for _ in range(15)]
    assert not any(np.any(dominant >= 0) for dominant, _ in outcomes)
    p = np.array([found["p"][:, *np.triu_indices(8, 1)] for _, found in outcomes])
    assert 0.03 < np.mean(p <= 0.05) < 0.07
    assert np.mean(p <= 0.001) < 0.002


def test_mixing_hides_a_mode_across_bands_only_in_the_papers_measure():
    signals = Signals(90, 128, np.random.default_rng(0))
    data, theta = signals.background(4, 1), rhythms(signals, "theta").real
    data[0] += 2 * theta
    data[1] += 2 * rhythms(signals, "gamma").real * np.maximum(1 + 0.3 * theta, 0)
    mixed = (np.eye(4) + 0.6) @ data
    lagged, plain = (
        modes_in(mixed, settings=RichClubSettings(surrogates=400, within_bands=measure))[0]
        for measure in ("lagged", "mi")
    )
    assert {MODES[mode] for mode in lagged[lagged >= 0]} == {("theta", "gamma1")}
    assert MODES[lagged[0, 1]] == ("theta", "gamma1")
    assert all(mode >= 0 and len(set(MODES[mode])) == 1 for mode in plain[np.triu_indices(4, 1)])


def test_lagged_information_follows_its_formula_and_has_the_scale_of_the_counted_one():
    rng = np.random.default_rng(0)
    first = rng.uniform(-np.pi, np.pi, 48_000)
    second = np.angle(np.exp(1j * (first + rng.vonmises(np.pi / 2, 0.6, len(first)))))
    bits, _, p = lagged_information(np.array([first, second]), 60)[:, 0, 1]
    locking = np.mean(np.exp(1j * (first - second)))
    assert bits == pytest.approx(-np.log2(1 - locking.imag**2 / (1 - locking.real**2)))
    counted = mutual_info_score(*equal_bins(np.array([first, second]), 16)) / np.log(2)
    assert bits == pytest.approx(counted, rel=0.1)
    assert p < 1e-9
    assert lagged_information(np.array([first, first]), 60)[:, 0, 1].tolist() == [0, 0, 1]


def test_too_short_a_recording_is_named():
    with pytest.raises(InputError, match="its 10 clean seconds are too few"):
        modes_in(np.ones((2, 1280)))


def test_planar_gradients_peak_over_a_source_and_keep_its_waveform():
    rng = np.random.default_rng(0)
    info, place = seated_head("ctf275", 100.0, rng), np.array([[-46.0, -20, 52]])
    field = brain_patterns(info, place, np.array([1.0]))[:, 0]
    course = rng.standard_normal(500)
    data = np.outer(field, course) + 0.02 * field.std() * rng.standard_normal((len(field), 500))
    every = sensors_of(mne.io.RawArray(data, info))
    is_good = np.arange(len(field)) != np.abs(field).argmax()
    planar, axial = (
        sensor_nodes(every, every.names[is_good], np.cov(data[is_good]), is_planar)
        for is_planar in (True, False)
    )
    gradients = planar.weights @ data[is_good]
    peak = gradients.var(axis=1).argmax()
    assert abs(np.corrcoef(gradients[peak], course)[0, 1]) > 0.99
    assert np.linalg.norm(planar.position_mm[peak] - place) < 20
    assert abs(field[peak]) < 0.5 * np.abs(field).max()
    np.testing.assert_allclose(
        axial.weights @ field[is_good], field, atol=0.25 * np.abs(field).max()
    )


def test_electrodes_count_for_their_usual_lobes():
    cap = sensors_of(layout_raw("ten_twenty"))
    shares = zone_shares(sensor_nodes(cap, cap.names, np.eye(19), True).position_mm)
    zones = {
        name: [ZONES[at] for at in np.flatnonzero(node_shares)]
        for name, node_shares in zip(cap.names, shares, strict=True)
    }
    assert [zones[name] for name in ("F3", "C4", "T7", "P3", "O2", "Cz")] == [
        ["left frontal"],
        ["right central"],
        ["left temporal"],
        ["left parietal"],
        ["right occipital"],
        ["left central", "right central"],
    ]
