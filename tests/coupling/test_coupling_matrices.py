import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import envelope_correlation

from coupleflow import coupling_matrices
from coupleflow.coupling.measures import CouplingAccumulator


def noise(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def coupled(sources=40, times=4096, seed=0):
    """Return signals with shared envelopes, lagged mixing and different sizes."""
    rng = np.random.default_rng(seed)
    envelope = np.exp(rng.random((sources, 1)) * rng.standard_normal(times))
    mixing = np.eye(sources) + 0.2 * noise(rng, sources, sources)
    return mixing @ noise(rng, sources, times) * envelope * 10 ** rng.uniform(-2, 2, (sources, 1))


def plain_wpli(z):
    matrix = np.zeros((len(z), len(z)))
    for row, x in enumerate(z):
        for column, y in enumerate(z):
            if row != column:
                lag = (x * y.conj()).imag
                matrix[row, column] = abs(lag.mean()) / np.abs(lag).mean()
    return matrix


def peer_amplitude(z):
    return envelope_correlation(z[None], log=True, absolute=False).get_data("dense")[0, :, :, 0]


@pytest.mark.parametrize("size", [1.0, 1e-13, 1e-25, 1e20])
@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
def test_matches_mne_connectivity_and_a_plain_loop(size, dtype):
    z = (coupled() * size).astype(dtype)
    exact, pairs = z.astype(np.complex128), np.triu_indices(len(z), 1)
    peers = (peer_amplitude(exact), plain_wpli(exact))
    for ours, theirs in zip(coupling_matrices(z), peers, strict=True):
        error = np.abs(ours - theirs)[pairs]
        assert np.abs(theirs[pairs]).max() > 0.2
        assert np.mean(error < 1e-4) >= 0.99
        assert error.max() < 5e-3


@given(st.integers(2, 35), st.integers(8, 2100), st.integers(0, 99))
def test_any_shape_gives_symmetric_matrices_that_match(sources, times, seed):
    z = coupled(sources, times, seed)
    amplitude, phase = coupling_matrices(z)
    pairs = np.triu_indices(sources, 1)
    np.testing.assert_allclose(amplitude[pairs], peer_amplitude(z)[pairs], atol=5e-3)
    np.testing.assert_allclose(phase, plain_wpli(z), atol=1e-5)
    for matrix in (amplitude, phase):
        assert np.array_equal(matrix, matrix.T)
        assert not matrix.diagonal().any()


def test_zero_lag_mixing_yields_no_coupling():
    rng = np.random.default_rng(1)
    z = (1 + rng.random((20, 30))) @ noise(rng, 30, 40_000)
    pairs = np.triu_indices(20, 1)
    assert np.corrcoef(np.log(np.abs(z)))[pairs].min() > 0.5
    amplitude, phase = coupling_matrices(z)
    assert np.abs(amplitude[pairs]).max() < 0.02
    assert abs(amplitude[pairs].mean()) < 0.004
    assert phase.max() < 0.03


def test_copies_and_silent_sources_are_not_coupled():
    x = coupled(1, 3000)[0]
    amplitude, phase = coupling_matrices([x, x, -2.7 * x, 0 * x])
    assert not amplitude.any()
    assert not phase.any()


def test_a_constant_lag_has_full_phase_coupling():
    x = coupled(1, 500)[0]
    assert coupling_matrices([x, x * np.exp(0.3j)])[1][0, 1] == pytest.approx(1)


def test_pieces_give_the_same_as_the_whole():
    z = coupled(10, 3000)
    accumulator = CouplingAccumulator(10)
    for piece in np.split(z, [5, 5, 1500, 2999], axis=1):
        accumulator.add(piece)
    np.testing.assert_allclose(accumulator.matrices(), coupling_matrices(z), atol=2e-5)
    np.testing.assert_allclose(accumulator.power(), np.mean(np.abs(z) ** 2, axis=1), rtol=1e-5)


def test_debiased_square_follows_its_formula():
    z = coupled(6, 200)
    accumulator = CouplingAccumulator(6, debiased=True)
    accumulator.add(z)
    for row, column in zip(*np.triu_indices(6, 1), strict=True):
        lag = (z[row] * z[column].conj()).imag
        products = np.outer(lag, lag)[~np.eye(200, dtype=bool)]
        expected = products.sum() / np.abs(products).sum()
        assert accumulator.matrices()[1][row, column] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("z", "message"),
    [
        (np.ones((3, 50)), "complex"),
        (np.ones(50, complex), "shape"),
        (np.full((3, 50), np.nan, complex), "NaN"),
    ],
)
def test_bad_input_is_refused(z, message):
    with pytest.raises(ValueError, match=message):
        coupling_matrices(z)
