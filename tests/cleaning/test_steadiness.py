"""Picard, and the rules that keep its decisions from flipping."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.stats import median_abs_deviation

from coupleflow.cleaning import ica
from coupleflow.cleaning.clean import clean, reclean, recombine
from coupleflow.cleaning.decomposition import decompose
from coupleflow.cleaning.filters import band_passed, split_bands
from coupleflow.cleaning.raw import signals_of
from coupleflow.cleaning.robust import robust_sd
from coupleflow.cleaning.settings import CleaningSettings
from coupleflow.cohorts.bids import bids_recordings
from coupleflow.cohorts.reading import open_recording
from tests.cleaning.test_cleaning import DEFAULTS, correction, eeg, removed, run, with_blinks


def test_picard_finds_sparse_sources_again_and_gaussian_ones_not():
    rng = np.random.default_rng(0)
    sources = np.vstack([rng.laplace(size=(3, 8000)), rng.standard_normal((12, 8000))])
    data = rng.standard_normal((18, 15)) @ sources
    found = decompose(data, 100, DEFAULTS, rng)
    r = np.abs(np.corrcoef(found.unmixing @ data, sources[:3])[:15, 15:])
    is_planted = r.max(axis=1) > 0.98
    assert is_planted.sum() == 3
    assert found.agreement()[is_planted].min() > 0.99
    assert np.median(found.agreement()[~is_planted]) < 0.9
    np.testing.assert_allclose(found.mixing @ found.unmixing @ data, data, atol=1e-6)


@pytest.mark.parametrize("components", [0, 1])
def test_picard_takes_the_smallest_counts(components):
    settings = CleaningSettings(low_components=components, high_components=components)
    assert len(run(with_blinks()[0], settings)[1].component) == 2 * components


def test_the_seed_changes_nothing_and_noise_next_to_nothing():
    _, signals = with_blinks()
    data, cleaning, _ = clean(signals, DEFAULTS, np.random.default_rng(0))
    assert (
        clean(signals, DEFAULTS, np.random.default_rng(1))[1].decomposition
        == cleaning.decomposition
    )
    noise = np.random.default_rng(0).standard_normal(data.shape, np.float32)
    noisy = replace(signals, data=signals.data + 1e-3 * signals.data.std() * noise)
    assert np.std(clean(noisy, DEFAULTS, np.random.default_rng(1))[0] - data) < 0.01 * data.std()


def test_blinks_go_and_a_rhythm_with_their_very_map_stays():
    raw, signals = with_blinks()
    _, cleaning, decisions = run(raw)
    assert removed(decisions, "component")[0].evidence.endswith("removed below 8 Hz")
    eye, time = cleaning.mixing[:, cleaning.is_slow_only][:, 0], np.arange(cleaning.samples) / 250
    for hz, share in ((2, 0), (8, 0.5), (15, 0.99)):
        wave = np.outer(eye, np.sin(2 * np.pi * hz * time)).astype(np.float32)
        left = recombine(split_bands(wave.copy(), signals.sensors, 30), cleaning)[:, 1000:-1000]
        assert left.std() / wave.std() == pytest.approx(share, abs=0.01)
        # What the lead field is given is what happened to the data.
        operator, rank = cleaning.at_frequency(hz)
        np.testing.assert_allclose(
            left, operator @ wave[:, 1000:-1000], atol=1e-3 * np.abs(eye).max()
        )
        assert hz == 8 or rank == (17 if hz < 8 else 18)
    assert not run(raw, CleaningSettings(ica="fastica"))[1].is_slow_only.any()


def test_confirming_an_eye_changes_nothing_and_keeping_it_restores_all():
    _, signals = with_blinks()
    data, automatic, decisions = clean(signals, DEFAULTS, np.random.default_rng(0))
    (blink,) = removed(decisions, "component")
    untouched = clean(signals, CleaningSettings(low_components=0), np.random.default_rng(0))[0]
    for action, expected in (("removed", data), ("kept", untouched)):
        row = correction("component", blink.item, action, decomposition=blink.decomposition)
        np.testing.assert_allclose(
            reclean(signals, DEFAULTS, automatic, decisions, [row])[0], expected, atol=1e-9
        )


def test_slow_frontal_activity_that_is_gaussian_is_kept_as_borderline():
    raw, courses = eeg()
    front = np.isin(raw.ch_names, ["Fp1", "Fp2"])
    slow = band_passed(courses.background(1, 0), 250, (1.5, 4))
    raw[:, :] = raw.get_data() + 1e-3 * front[:, None] * slow
    decisions = run(raw, CleaningSettings(low_components=1))[2]
    assert not removed(decisions, "component")
    assert any("like eye, but nearly Gaussian" in row.evidence for row in decisions)


def test_what_another_start_does_not_find_is_kept(monkeypatch):
    raw, _ = with_blinks()
    monkeypatch.setattr(ica, "artifact_kind", lambda traits: "muscle")
    by_starts = [
        {
            row.item
            for row in removed(
                run(raw, CleaningSettings(ica_starts=starts, high_components=6))[2], "component"
            )
        }
        for starts in (1, 3)
    ]
    assert {"low 1"} <= by_starts[1] < by_starts[0]


def test_real_blinks_go_and_the_occipital_rhythm_stays(public_data):
    (recording,) = [
        found
        for found in bids_recordings(public_data / "perak")
        if found.name == "sub-d04_task-open"
    ]
    with open_recording(recording) as opened:
        signals = signals_of(opened.raw, opened.channels, opened.set_aside)
    without, (after, cleaning, _) = (
        clean(signals, settings, np.random.default_rng(0))
        for settings in (CleaningSettings(low_components=0), DEFAULTS)
    )
    front, back = (cleaning.channel.tolist().index(f"EEG {name}-LE") for name in ("Fp1", "O1"))
    blinks = without[0][front] > np.quantile(without[0][front], 0.99)
    assert abs(after[front, blinks].mean()) < 0.2 * without[0][front, blinks].mean()
    alpha = [band_passed(data[[back]], 256, (8, 13)).var() for data in (without[0], after)]
    assert alpha[1] == pytest.approx(alpha[0], rel=0.1)


def test_muscle_goes_only_above_the_slow_rhythms():
    raw, courses = eeg()
    bursts = courses.blinks() * np.gradient(courses.background(1, 0)[0])
    raw[:, :] = raw.get_data() + 1e-3 * np.outer(np.equal(raw.ch_names, "T7"), bursts)
    _, cleaning, decisions = run(
        raw, CleaningSettings(muscle_threshold=100, jump_threshold=1000, high_components=0)
    )
    assert removed(decisions, "component")[0].evidence.endswith("removed above 15 Hz")
    field, time = cleaning.mixing[:, cleaning.is_fast_only][:, 0], np.arange(cleaning.samples) / 250
    for hz, share in ((6, 1), (15, 0.5), (25, 0.02)):
        wave = np.outer(field, np.sin(2 * np.pi * hz * time)).astype(np.float32)
        left = recombine([wave.copy(), 0 * wave], cleaning)[:, 1000:-1000]
        assert left.std() / wave.std() == pytest.approx(share, abs=0.01)
        low = replace(cleaning, band=cleaning.band[:1]).at_frequency(hz)[0]
        np.testing.assert_allclose(left, low @ wave[:, 1000:-1000], atol=1e-3 * np.abs(field).max())


@pytest.mark.parametrize("samples", [1, 2, 7, 1000])
def test_the_robust_sd_is_scipys_to_the_last_bit(samples):
    data = np.random.default_rng(samples).standard_cauchy((3, samples))
    expected = 1.4826 * median_abs_deviation(data, axis=-1)
    np.testing.assert_array_equal(robust_sd(data), expected)
    assert robust_sd(data[0]) == expected[0]


@pytest.mark.parametrize("band", [(0, 30), (8, 13), (1.5, np.inf)])
def test_filters_agree_with_scipy_away_from_the_ends(band):
    data = np.random.default_rng(0).standard_normal((2, 10_000)).astype(np.float32)
    edges, kind = {0: (30, "lowpass"), 8: (band, "bandpass"), 1.5: (1.5, "highpass")}[band[0]]
    theirs = signal.sosfiltfilt(signal.butter(4, edges, kind, fs=250, output="sos"), data)
    np.testing.assert_allclose(
        band_passed(data, 250, band)[:, 2000:-2000], theirs[:, 2000:-2000], atol=1e-5
    )
