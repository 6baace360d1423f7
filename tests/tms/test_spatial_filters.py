"""SOUND, SSP-SIR, and the filter of artifacts that vary between pulses."""

import numpy as np
import pytest

from coupleflow.cleaning.raw import sensors_of
from coupleflow.cleaning.reference import sphere_gain
from coupleflow.cohorts.electrodes import layout_raw
from coupleflow.simulation.eeg import resting_eeg
from coupleflow.simulation.recovery import recovery, stimulated
from coupleflow.simulation.signals import Signals
from coupleflow.tms.settings import TmsSettings
from coupleflow.tms.source_informed import sound, ssp_sir
from tests.tms.test_tms_cleaning import causes, clean, simulated

GAIN = sphere_gain(sensors_of(layout_raw("biosemi64")).positions)


@pytest.fixture(scope="module")
def brain():
    data = resting_eeg("biosemi64", Signals(20, 200, np.random.default_rng(0)))
    return (data - data.mean(axis=0)) / data.std()


def error(data, truth):
    return np.linalg.norm(data - truth) / np.linalg.norm(truth)


def test_sound_removes_the_noise_of_single_channels(brain):
    noisy = brain.copy()
    noisy[[3, 20, 41]] += 10 * np.random.default_rng(1).standard_normal((3, brain.shape[1]))
    noisy -= noisy.mean(axis=0)
    operator = sound(np.cov(noisy), GAIN)
    assert error(noisy, brain) > 2
    assert error(operator @ noisy, brain) < 0.3
    np.testing.assert_allclose(sound(1e-12 * np.cov(noisy), GAIN), operator, atol=1e-8)


def test_ssp_sir_removes_the_muscles_and_restores_what_projection_takes(brain):
    rng = np.random.default_rng(1)
    patterns = np.linalg.qr(np.eye(64)[:, [14, 51]] + 0.2 * brain[:, [0, 999]] - 1 / 64)[0]
    patterns -= patterns.mean(axis=0)
    muscle = 100 * patterns @ rng.standard_normal((2, brain.shape[1]))
    operator, count = ssp_sir(np.cov(muscle), np.cov(brain), GAIN)
    projected = brain - patterns @ np.linalg.pinv(patterns) @ brain
    assert count == 2
    np.testing.assert_allclose(
        ssp_sir(np.cov(brain), np.cov(brain), GAIN)[0] @ brain, brain, atol=1e-6
    )
    assert np.abs(operator @ muscle).max() < 1e-6
    assert error(operator @ brain, brain) < 0.5 * error(projected, brain)


@pytest.mark.parametrize("is_exponential", [True, False])
def test_the_varying_filter_keeps_the_mean_and_more_of_the_brain_than_the_fit(is_exponential):
    def cleaned(filters, response=None):
        recording = stimulated(
            simulated(500.0),
            500.0,
            [(5, 23)] * 30,
            is_exponential=is_exponential,
            response=response,
        )[0]
        return clean(recording, TmsSettings(spatial_filters=filters, components=0, reject_uv=1e4))[
            0
        ]

    fitted, filtered, truth = cleaned([]), cleaned("varying"), cleaned([], lambda *_: 0)
    np.testing.assert_allclose(filtered.data.mean(axis=0), fitted.data.mean(axis=0), atol=1e-6)
    in_train, late = (truth.time_s > 0) & (truth.time_s < 0.2), truth.time_s > 0.6
    errors = [
        np.diff(epochs.data - truth.data)[..., in_train[1:]].std(axis=0).max()
        for epochs in (fitted, filtered)
    ]
    assert errors[1] < 0.7 * errors[0]
    np.testing.assert_allclose(filtered.data[..., late], fitted.data[..., late], atol=2e-6)


@pytest.mark.parametrize("name", ["sound", "ssp_sir"])
def test_each_filter_is_named_and_leaves_the_response(name):
    recording, _, planted = stimulated(simulated(1000.0), 1000.0, [(1, 1)] * 60)
    epochs, decisions, _ = clean(recording, TmsSettings(spatial_filters=name, components=0))
    assert name in causes(decisions, "artifact")
    assert recovery(epochs, planted, 40) > 0.6
