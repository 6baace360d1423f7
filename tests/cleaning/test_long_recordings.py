"""A long recording is cleaned from scratch files."""

import tracemalloc
from functools import partial
from tempfile import TemporaryFile

import mne
import numpy as np
import pytest
from scipy import signal

from coupleflow.cleaning import samples
from coupleflow.cleaning.clean import clean, take_as_clean
from coupleflow.cleaning.files import write_raw
from coupleflow.cleaning.raw import clean_raw, signals_of
from coupleflow.cleaning.settings import CleaningSettings
from coupleflow.cleaning.spectra import mean_spectrum, spectra_table
from coupleflow.cohorts.electrodes import place_electrodes
from tests.cleaning.test_cleaning import eeg


def cleaner(**settings):
    return lambda signals: clean(signals, CleaningSettings(**settings), np.random.default_rng(0))


@pytest.mark.parametrize(
    "step", [cleaner(), cleaner(ica="infomax", eeg_labeller="moments"), take_as_clean]
)
def test_scratch_files_give_the_same_bits_as_arrays(step, monkeypatch, tmp_path):
    raw, _ = eeg(seconds=40)
    raw[3, :], raw[:, 3000:3100] = 1e-3, np.nan
    raw.annotations.append(20, 0, "boundary")
    monkeypatch.setattr(samples, "MOST_VALUES_IN_MEMORY", 0)
    results = []
    for scratch in (None, partial(TemporaryFile, dir=tmp_path)):
        signals = signals_of(raw, raw.ch_names, {}, scratch)
        data, cleaning, decisions = step(signals)
        assert isinstance(data, samples.Stored) == bool(scratch)
        write_raw(tmp_path / "clean_eeg.fif", clean_raw(data, cleaning, raw, 0, scratch))
        saved = mne.io.read_raw_fif(tmp_path / "clean_eeg.fif").get_data()
        np.testing.assert_array_equal(saved, data[:, :])
        spectra = spectra_table(signals.data, signals.sensors, data, cleaning)
        results.append((saved.tobytes(), repr(decisions), spectra["before"].tobytes()))
    assert results[0] == results[1]
    assert [path.name for path in tmp_path.iterdir()] == ["clean_eeg.fif"]


def test_memory_does_not_grow_with_the_recording(tmp_path):
    names = mne.channels.make_standard_montage("biosemi128").ch_names
    settings = {"low_components": 3, "high_components": 0, "ica_iterations": 5, "line_hz": 50}
    rng, peaks = np.random.default_rng(0), []
    for seconds in (500, 1500):
        data = 1e-5 * rng.standard_normal((128, 250 * seconds), np.float32)
        raw = mne.io.RawArray(data, mne.create_info(names, 250, "eeg")).set_montage("biosemi128")
        place_electrodes(raw)
        tracemalloc.start()
        signals = signals_of(raw, names, {}, partial(TemporaryFile, dir=tmp_path))
        data, cleaning, _ = cleaner(**settings)(signals)
        write_raw(tmp_path / "clean_eeg.fif", clean_raw(data, cleaning, raw, 0))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    one_more_copy = 4 * 128 * 250 * 1000
    assert peaks[1] - peaks[0] < 0.4 * one_more_copy


@pytest.mark.parametrize("length", [100, 101])
def test_the_spectrum_is_welchs(length):
    data = 3 + np.random.default_rng(0).standard_normal(7 * length)
    expected = signal.welch(data, 250, nperseg=length, noverlap=0)
    np.testing.assert_allclose(mean_spectrum(data.reshape(7, length), 250), expected)
