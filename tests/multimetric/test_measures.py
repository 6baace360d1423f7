"""The 101 measures, against peers and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import spectral_connectivity_epochs
from scipy import signal, stats
from scipy.special import hyp2f1

from coupleflow import information_matrices
from coupleflow.analyses.multimetric.method.copula import normal_scores
from coupleflow.analyses.multimetric.method.information import same_pattern_share
from coupleflow.analyses.multimetric.method.measures import matrices_of
from coupleflow.analyses.multimetric.method.records import Signals
from coupleflow.analyses.multimetric.method.spectral import band_measures
from coupleflow.analyses.multimetric.settings import BANDS_HZ, measure_names
from coupleflow.errors import InputError

RATE = 100.0


def mixed(count, samples, seed=0, delay=2):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((count, count)) @ rng.standard_normal((count, samples))
    return (x + np.roll(x[::-1], delay, axis=1) * bool(delay)).astype(np.float32)


def signals_of(x, stretch=None):
    stretch = np.array(stretch or [[0, x.shape[1]]])
    return Signals(
        x, np.arange(len(x)).astype(str), stretch, np.eye(len(x)), np.array([*BANDS_HZ]), RATE
    )


def named(x):
    return dict(zip(measure_names(BANDS_HZ), matrices_of(signals_of(x), 0.05)[0], strict=True))


def test_one_frequency_matches_mne_connectivity():
    x = mixed(4, 6000)
    epochs = np.lib.stride_tricks.sliding_window_view(x, 200, axis=1)[:, ::100].swapaxes(0, 1)
    found = spectral_connectivity_epochs(
        epochs.astype(float),
        method=["cohy", "plv", "ciplv"],
        sfreq=RATE,
        mode="fourier",
        fmin=10,
        fmax=10.2,
    )
    lower = np.tril_indices(4, -1)
    coherency, plv, ciplv = (result.get_data("dense")[:, :, 0][lower] for result in found)
    ours = band_measures(x, np.array([[0, 6000]]), RATE, [(10, 10.5)])[0][0][..., *lower]
    lagged = coherency.imag**2 / (1 - coherency.real**2)
    np.testing.assert_allclose(ours[0], [abs(coherency) ** 2, coherency.real**2, lagged], atol=1e-4)
    np.testing.assert_allclose(ours[2, [0, 2]], [plv**2, ciplv**2], atol=1e-4)


def test_a_band_pools_scipys_cross_spectra():
    x = mixed(2, 6000)
    options = {"fs": RATE, "window": np.hanning(200), "noverlap": 100}
    hz, cross = signal.csd(x[:, None], x[None], **options)
    pooled = cross[..., (hz >= 13) & (hz < 18)].sum(axis=-1)
    matrices, power = matrices_of(signals_of(x), 0.05)
    ours = matrices[measure_names(BANDS_HZ).index("coherence_total_beta1"), 0, 1]
    assert ours == pytest.approx(
        abs(pooled[0, 1]) ** 2 / (pooled[0, 0] * pooled[1, 1]).real, abs=1e-5
    )
    np.testing.assert_allclose(power[4], np.diag(pooled).real / 2, rtol=1e-4)


def test_gaussian_signals_give_the_closed_forms():
    noise = np.random.default_rng(0).standard_normal((2, 200_000))
    c = 0.7 * np.exp(1j * 1.0)
    x = np.array(
        [noise[0], (c * signal.hilbert(noise[0])).real + np.sqrt(0.51) * noise[1]], np.float32
    )
    found = {name: matrix[0, 1] for name, matrix in named(x).items()}
    locking = np.pi / 4 * c * hyp2f1(0.5, 0.5, 2, abs(c) ** 2)
    for plain, logarithmic, coherency in (
        ("coherence", "linear", c),
        ("synchronisation", "nonlinear", locking),
    ):
        parts = {"total": abs(coherency) ** 2, "instantaneous": coherency.real**2}
        parts["lagged"] = coherency.imag**2 / (1 - coherency.real**2)
        for part, value in parts.items():
            assert found[f"{plain}_{part}_beta3"] == pytest.approx(value, abs=0.01)
            assert found[f"{logarithmic}_{part}_beta3"] == pytest.approx(
                -np.log(1 - value), abs=0.02
            )
    assert found["pearson"] == pytest.approx(c.real, abs=0.01)
    assert found["mi"] == pytest.approx(-np.log(1 - c.real**2) / 2, abs=0.005)


def test_lagged_measures_vanish_under_mixing():
    x = mixed(4, 100_000, delay=0)
    found = named(np.vstack([x, 3 * x[:1]]))
    assert len(found) == 101
    assert all(
        np.isfinite(matrix).all() and np.array_equal(matrix, matrix.T) for matrix in found.values()
    )
    assert max(matrix.max() for name, matrix in found.items() if "lagged" in name) < 0.003
    assert found["coherence_instantaneous_theta"][:4, :4].max() > 0.3


def test_windows_stay_within_their_stretch():
    x = mixed(3, 2000)
    stepped = x + 1000 * (np.arange(2000) >= 1050).astype(np.float32)
    stretch = np.array([[0, 1050], [1050, 2000]])
    np.testing.assert_allclose(
        *(band_measures(data, stretch, RATE, [(4, 8)])[0] for data in (x, stepped)), atol=1e-3
    )
    with pytest.raises(InputError, match="has 3 clean windows"):
        band_measures(x, np.array([[0, 400], [500, 690]]), RATE, [(4, 8)])


def test_information_matches_the_closed_form_and_has_the_sign_of_synergy():
    rng = np.random.default_rng(0)
    mixing = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [1, 1, 0.7, 0], [1, 0, 0, 1]])
    mi, cmi, o_info = information_matrices(np.exp(mixing @ rng.standard_normal((4, 50_000))))
    covariance = mixing @ mixing.T

    def entropy(*rows):
        return np.linalg.slogdet(covariance[np.ix_(rows, rows)])[1] / 2

    for a, b in zip(*np.triu_indices(4, 1), strict=True):
        rest = [row for row in range(4) if row not in (a, b)]
        assert mi[a, b] == pytest.approx(entropy(a) + entropy(b) - entropy(a, b), abs=0.01)
        conditional = entropy(a, *rest) + entropy(b, *rest) - entropy(0, 1, 2, 3) - entropy(*rest)
        assert cmi[a, b] == pytest.approx(conditional, abs=0.01)
    assert o_info[0, 1] < -0.1 < 0.05 < o_info[2, 3]


def test_the_bias_is_corrected():
    rng = np.random.default_rng(0)
    matrices = np.mean(
        [information_matrices(rng.standard_normal((20, 50))) for _ in range(40)], axis=0
    )
    # Uncorrected, these would be 0.010 and 0.017.
    assert np.abs(matrices[:2].mean(axis=(1, 2))).max() < 0.001


@given(st.integers(0, 1000), st.sampled_from([np.float32, np.float64, np.int16]))
def test_information_follows_the_ranks_with_their_ties(seed, kind):
    x = np.round(3 * mixed(3, 60, seed)).astype(kind)
    r = np.corrcoef(stats.norm.ppf(stats.rankdata(x, axis=1) / 61))[0, 1]
    assert information_matrices(x)[0][0, 1] == pytest.approx(
        -np.log(1 - r**2) / 2 - 1 / 116, abs=2e-4
    )


@given(st.lists(st.floats(width=32, allow_nan=False), min_size=2))
def test_any_floats_get_the_quantiles_of_scipys_ranks(values):
    row = np.array([*values, 0.0, -0.0, *np.nextafter(np.float32(values), np.float32(0))], "f4")
    expected = stats.norm.ppf(stats.rankdata(row) / (len(row) + 1))
    np.testing.assert_allclose(normal_scores(row[None])[0], expected, atol=1e-6)


def test_only_mixtures_of_fewer_signals_are_shrunk():
    rng = np.random.default_rng(0)
    few, full = rng.standard_normal((10, 4)) @ rng.standard_normal((4, 3000)), mixed(5, 3000)
    np.testing.assert_array_equal(information_matrices(few), information_matrices(few, 0.05))
    np.testing.assert_array_equal(information_matrices(full), information_matrices(full, 0))
    assert not np.allclose(
        information_matrices(full)[1], information_matrices(full, 0.05)[1], atol=0.01
    )
    for faulty in (few.T, few * np.arange(10)[:, None], few + np.nan, few[0]):
        with pytest.raises(ValueError, match="x must be"):
            information_matrices(faulty)


def test_weighted_mi_counts_shared_patterns():
    x = mixed(2, 9000)

    def pattern(a, b, c):
        return "up" if a < b < c else "down" if a > b > c else "other"

    share = np.mean([pattern(*x[0, t : t + 3]) == pattern(*x[1, t : t + 3]) for t in range(8998)])
    assert same_pattern_share(x)[0, 1] == pytest.approx(share)
    found = named(x)
    assert found["wmi"][0, 1] == pytest.approx(share * found["mi"][0, 1], rel=1e-3)
