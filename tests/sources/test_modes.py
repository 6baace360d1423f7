"""The same currents must give the same modes, whichever sensors saw them."""

from dataclasses import replace

import numpy as np
import pytest

from coupleflow.cohorts.electrodes import layout_raw
from coupleflow.coupling.recording import mode_spectra
from coupleflow.coupling.settings import CouplingSettings
from coupleflow.sources.modes import mode_filters, spatial_modes
from tests.helpers import untouched
from tests.sources.test_sources import eeg_info, meg_info, on_template

HZ = np.array([10.0])


def response(lead_field, channels):
    """Return the modes that each unit current gives, of shape (n_modes, 3 * n_sources)."""
    cleaning = untouched(lead_field.channel[channels], 1000, 250.0)
    if lead_field.datatype == "eeg":
        cleaning = replace(cleaning, operator=cleaning.operator - 1 / len(cleaning.channel))
    left, _, right = np.linalg.svd(lead_field.template_to_head[:3, :3])
    gain = (lead_field.gain[channels] @ left @ right).reshape(len(cleaning.channel), -1)
    return mode_filters(lead_field, cleaning, HZ)[0] @ cleaning.operator[0] @ gain


def likeness(first, second):
    return np.vecdot(first, second) / np.linalg.norm(first, axis=1) / np.linalg.norm(second, axis=1)


@pytest.mark.parametrize("datatype", ["eeg", "meg"])
def test_modes_are_orthonormal_and_few_sources_have_fewer(shell, datatype):
    modes = spatial_modes(shell.position_mm, datatype).reshape(32, -1)
    np.testing.assert_allclose(modes @ modes.T, np.eye(32), atol=1e-9)
    lengths = np.linalg.norm(spatial_modes(shell.position_mm[:10], datatype), axis=(1, 2))
    assert set(lengths.round(3)) == {0, 1}


def test_other_caps_and_bad_channels_give_like_modes(shell, eeg_model):
    dense, sparse = (
        on_template(info, "eeg", shell, eeg_model)
        for info in (eeg_info(), layout_raw("ten_twenty").info)
    )
    whole = response(dense, slice(None))
    assert np.median(likeness(whole, response(dense, np.arange(64) % 10 > 0))) > 0.97
    assert np.median(likeness(whole, response(sparse, slice(None)))[:10]) > 0.9


def test_other_helmets_and_head_positions_give_like_modes(shell, meg_model):
    moved = meg_info()
    moved["dev_head_t"]["trans"][:3, 3] += [0.004, -0.006, -0.005]
    first, *others = (
        response(on_template(info, "meg", shell, meg_model), slice(None))
        for info in (meg_info(), moved, meg_info("ctf275"))
    )
    for other in others:
        assert np.median(likeness(first, other)) > 0.95


def test_cross_spectra_hold_the_amplitude_and_the_lag(shell, eeg_model):
    lead_field = on_template(eeg_info(), "eeg", shell, eeg_model)
    cleaning = untouched(lead_field.channel, 5000, 250.0, scale=1e-5)
    rng = np.random.default_rng(0)
    amplitudes = 1e-5 * rng.standard_normal(2 * len(cleaning.channel)).view(complex)
    data = np.outer(amplitudes, np.exp(2j * np.pi * 16 * np.arange(5000) / 250)).real
    settings = CouplingSettings(min_hz=16, max_hz=16)
    found = mode_spectra(lambda start, stop: data[:, start:stop], cleaning, lead_field, settings)
    z = mode_filters(lead_field, cleaning, found.frequency_hz)[0] @ amplitudes
    expected = np.outer(z, z.conj())
    np.testing.assert_allclose(found.values[0], expected, atol=2e-3 * np.abs(expected).max())
