from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy import signal
from sklearn.decomposition import FastICA

from coupleflow.cleaning.clean import clean, reclean, recombine, take_as_clean
from coupleflow.cleaning.decomposition import decompose
from coupleflow.cleaning.filters import notch_and_highpass, split_bands
from coupleflow.cleaning.raw import signals_of
from coupleflow.cleaning.records import Decision, low_band_share
from coupleflow.cleaning.reference import sphere_gain
from coupleflow.cleaning.settings import CleaningSettings
from coupleflow.cohorts.electrodes import place_electrodes
from coupleflow.errors import InputError
from coupleflow.simulation.design import Design, study_subjects
from coupleflow.simulation.recording import simulate_recording
from coupleflow.simulation.signals import Signals
from coupleflow.timeline import mask_of
from tests.helpers import TEN_TWENTY

DEFAULTS = CleaningSettings()


def run(raw, settings=DEFAULTS, channels=None):
    signals = signals_of(raw, channels or raw.ch_names, {})
    return clean(signals, settings, np.random.default_rng(0))


def removed(decisions, kind):
    return [row for row in decisions if row.kind == kind and row.action == "removed"]


def eeg(seed=0, seconds=60):
    """Return smooth fields of 1/f sources on 19 electrodes, and a maker of more time courses."""
    rng = np.random.default_rng(seed)
    info = mne.create_info(TEN_TWENTY, 250, "eeg")
    raw = mne.io.RawArray(np.zeros((19, 250 * seconds)), info)
    raw.info["line_freq"] = 50
    place_electrodes(raw)
    places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    centres = places[rng.integers(19, size=60)] * 0.8 + rng.normal(0, 0.015, (60, 3))
    fields = np.exp(-np.sum((places[:, None] - centres) ** 2, axis=2) / 0.06**2)
    courses = Signals(seconds, 250, rng)
    raw[:, :] = 1e-5 * (fields @ courses.background(60, 1.4) + 0.1 * courses.background(19, 0))
    return raw, courses


@pytest.mark.parametrize(("system", "subject"), [("ctf151", 0), ("ctf151", 1), ("neuromag", 2)])
def test_removes_planted_artifacts_and_keeps_the_brain(system, subject):
    design = Design(system=system)
    truth = simulate_recording(design, study_subjects(design)[subject])
    raw = truth.raw()
    data, cleaning, decisions = run(raw)
    assert cleaning.bad_channel.tolist() == [truth.bad_channel]
    assert {row.cause for row in removed(decisions, "component")} == {"eye", "heart", "muscle"}

    # Cleaning is linear, so each planted part can be sent through it alone.
    keep = np.isin(raw.ch_names, cleaning.channel)
    good = ~mask_of(cleaning.bad_segment, cleaning.samples)
    sensors = signals_of(raw, raw.ch_names, {}).sensors.subset(keep)

    def cleaned(part):
        bands = split_bands(notch_and_highpass(part[keep], 200, 50, DEFAULTS), sensors, 30)
        return recombine(bands, cleaning)

    def power(part):
        return np.sum((part[:, good] / cleaning.channel_scale[:, None]) ** 2)

    assert power(cleaned(raw.get_data()) - data) < 1e-6 * power(data)
    assert good.mean() > 0.9
    for name, artifact in truth.artifacts.items():
        assert power(cleaned(artifact)) < 0.1 * power(artifact[keep]), name
    # Power can also be kept by distortion, so ask for the same signal.
    passband = notch_and_highpass(truth.neural[keep], 200, 0, DEFAULTS)
    assert power(cleaned(truth.neural) - passband) < 0.1 * power(passband)
    assert power(cleaned(truth.neural)) > 0.9 * power(passband)


@pytest.mark.parametrize("seed", range(4))
def test_leaves_a_clean_recording_alone(seed):
    _, cleaning, decisions = run(eeg(seed)[0])
    assert [row.cause for row in decisions if row.action == "removed"] == ["edge", "edge"]
    assert cleaning.rank.tolist() == [18, 18]


def test_filters_have_the_stated_response():
    impulse = np.zeros((1, 40_000))
    impulse[0, 20_000] = 1
    filtered = notch_and_highpass(impulse, 1000, 50, DEFAULTS)
    hz, gain = np.fft.rfftfreq(40_000, 1 / 1000), np.abs(np.fft.rfft(filtered[0]))
    assert np.interp(np.arange(50, 351, 50), hz, gain).max() < 1e-3
    np.testing.assert_allclose(np.interp([0.5, 49.5, 350.5], hz, gain), 0.5, atol=0.02)
    np.testing.assert_allclose(np.interp([2, 48, 52, 400], hz, gain), 1, atol=0.01)

    sensors = replace(signals_of(eeg()[0], TEN_TWENTY, {}).sensors, sampling_hz=1000.0)
    low, high = split_bands(impulse.astype(np.float32), sensors, 30)
    np.testing.assert_allclose(low + high, impulse, atol=1e-7)
    measured = np.interp([20, 30, 40], hz, np.abs(np.fft.rfft(low[0])))
    np.testing.assert_allclose(measured, [low_band_share(f, 30, 1000) for f in (20, 30, 40)], 1e-3)


def test_bad_channels_are_found_with_their_causes():
    raw, courses = eeg()
    raw[2, :], raw[9, 100] = 1e-3, np.nan
    raw[5, :] = raw.get_data([5]) * 100
    raw[14, :] = 8e-5 * courses.background(1, 0.5)
    raw.info["bads"] = ["O2"]
    data, cleaning, decisions = run(raw)
    causes = {row.item: row.cause for row in removed(decisions, "channel")}
    assert causes == {"F7": "flat", "F4": "huge", "Cz": "missing", "Pz": "noisy", "O2": "marked"}
    assert data.shape == (14, 15_000)
    assert np.isfinite(data).all()
    assert (cleaning.rank + cleaning.removed_components).tolist() == [13, 13]


def test_bad_segments_are_found_with_their_causes():
    raw, courses = eeg()
    data = raw.get_data()
    data[3, 2500:] += 2e-3
    data[:, 5000:5250] += 1.2e-4 * np.diff(courses.background(19, 0)[:, :251]) / 2
    data[:, 7500:7750] += 4e-4 * courses.background(19, 0)[:, :1] * signal.windows.hann(250)
    data[:, 14_500:] = 0
    raw = mne.io.RawArray(data, raw.info, first_samp=1000)
    raw.set_annotations(mne.Annotations([40, 50], [2, 2], ["BAD_cough", "stimulus"]))
    _, cleaning, decisions = run(raw)
    for cause, second in {"jump": 10, "muscle": 20.5, "amplitude": 30.5, "flat": 59}.items():
        found = [row for row in removed(decisions, "segment") if row.cause == cause]
        assert any(row.start_s <= second <= row.stop_s for row in found), cause
    assert [10_000, 10_500] in cleaning.bad_segment.tolist()
    assert cleaning.clean_seconds > 46


def test_decisions_do_not_depend_on_the_unit():
    raw, courses = eeg()
    raw[:2, :] = raw.get_data([0, 1]) + 2e-4 * courses.blinks()
    larger = mne.io.RawArray(raw.get_data() * 2.0**20, raw.info)
    (data, _, decisions), (more, _, same) = run(raw), run(larger)
    assert [row.cause for row in removed(decisions, "component")] == ["eye"]
    assert [replace(row, decomposition="") for row in decisions] == [
        replace(row, decomposition="") for row in same
    ]
    np.testing.assert_allclose(more, data * 2.0**20, rtol=1e-5)


def test_an_eog_channel_finds_eye_activity_that_the_topography_would_not():
    raw, courses = eeg()
    blinks = courses.blinks()
    raw[8, :] = raw.get_data([8]) + 2e-4 * blinks
    assert not removed(run(raw)[2], "component")
    eog = mne.io.RawArray(1e-4 * blinks[None], mne.create_info(["VEOG"], 250, "eog"))
    raw.add_channels([eog], force_update_info=True)
    assert [row.cause for row in removed(run(raw, channels=TEN_TWENTY)[2], "component")] == ["eye"]


def test_a_low_passband_gets_one_band():
    _, cleaning, _ = run(eeg()[0].filter(None, 30))
    assert cleaning.band.tolist() == ["low"]
    assert cleaning.at_frequency(27)[1] == 18


def test_hopeless_recordings_get_a_reason():
    raw, _ = eeg()
    raw.set_annotations(mne.Annotations(2, 56, "bad"))
    with pytest.raises(InputError, match=r"only 2\.0 s of 60\.0 s are clean.*marked"):
        run(raw)
    raw[:, :] = 0.0
    with pytest.raises(InputError, match="19 of its 19 channels are bad"):
        run(raw)


def test_fastica_finds_what_scikit_learn_finds():
    rng = np.random.default_rng(0)
    sources = np.vstack([rng.laplace(size=(3, 30_000)), rng.uniform(-1, 1, (2, 30_000))])
    data = rng.standard_normal((8, 5)) @ sources
    ours = decompose(data, 100, CleaningSettings(ica="fastica"), rng)
    peer = FastICA(5, algorithm="deflation", fun="cube", random_state=0).fit_transform(data.T).T
    assert ours.data_rank == len(ours.unmixing) == 5
    for other in (sources, peer):
        assert np.abs(np.corrcoef(ours.unmixing @ data, other)[:5, 5:]).max(axis=0).min() > 0.995
    np.testing.assert_allclose(ours.mixing @ ours.unmixing @ data, data, atol=1e-6)


def with_blinks(seed=0, seconds=70):
    raw, courses = eeg(seed, seconds)
    places = np.array([channel["loc"][:3] for channel in raw.info["chs"]])
    field = np.exp(-np.linalg.norm(places - [0, 0.11, 0], axis=1) / 0.04)
    raw[:, :] = raw.get_data() + 4e-4 * np.outer(field / field.max(), courses.blinks())
    return raw, signals_of(raw, raw.ch_names, {})


def correction(kind, item, action, **more):
    return Decision(kind, item, action, "corrected", **more)


def test_corrections_overrule_channels_and_segments():
    raw, _ = eeg()
    raw.info["bads"] = ["Cz", "Pz"]
    raw.set_annotations(mne.Annotations([10], [4], "BAD"))
    corrections = [
        correction("channel", "Cz", "kept"),
        correction("channel", "O1", "removed"),
        correction("segment", "a", "kept", start_s=9, stop_s=12),
        correction("segment", "b", "removed", start_s=30, stop_s=31.5),
    ]
    signals = signals_of(raw, raw.ch_names, {})
    for _, cleaning, decisions in (
        clean(signals, DEFAULTS, np.random.default_rng(0), corrections),
        take_as_clean(signals, corrections),
    ):
        assert cleaning.bad_channel.tolist() == ["Pz", "O1"]
        inner = [span for span in cleaning.bad_segment.tolist() if 0 < span[0] < 14_000]
        assert inner == [[3000, 3500], [7500, 7875]]
        assert "was removed (marked)" in next(row.evidence for row in decisions if row.item == "Cz")


def test_corrected_components_leave_and_return():
    _, signals = with_blinks()
    before, automatic, decisions = clean(signals, DEFAULTS, np.random.default_rng(0))
    (blink,) = [row.item for row in removed(decisions, "component")]
    tie = {"decomposition": automatic.decomposition}
    corrections = [
        correction("component", blink, "kept", **tie),
        correction("component", "high 2", "removed", **tie),
    ]
    after, cleaning, decisions = reclean(signals, DEFAULTS, automatic, decisions, corrections)
    assert [row.item for row in removed(decisions, "component")] == ["high 2"]
    assert (automatic.rank.tolist(), cleaning.rank.tolist()) == ([17, 18], [18, 17])
    assert [np.linalg.matrix_rank(operator, 1e-8) for operator in cleaning.operator] == [18, 17]
    np.testing.assert_allclose(cleaning.operator[0], np.eye(19) - 1 / 19, atol=1e-9)
    unmixing = cleaning.unmixing[cleaning.component == "high 2"]
    assert np.abs(unmixing @ cleaning.operator[1]).max() < 1e-9 * np.abs(unmixing).max()
    assert after[0].std() > 2 * before[0].std()

    for wrong, message in [
        (correction("component", blink, "kept", decomposition="ica-0"), "another decomposition"),
        (correction("component", "low 99", "kept", **tie), "low 99 of .* does not exist"),
    ]:
        with pytest.raises(InputError, match=message):
            reclean(signals, DEFAULTS, automatic, decisions, [wrong])


def test_data_cleaned_elsewhere_keep_their_samples_and_show_their_rank():
    raw, signals = with_blinks()
    raw[:, :] = clean(
        signals, CleaningSettings(split_hz=120, eye_hz=0, muscle_hz=0), np.random.default_rng(0)
    )[0]
    data, cleaning, _ = take_as_clean(signals_of(raw, raw.ch_names, {}))
    original = raw.get_data()
    np.testing.assert_allclose(data, original - original.mean(axis=1, keepdims=True), atol=1e-9)
    assert cleaning.rank.tolist() == [np.linalg.matrix_rank(original, rtol=1e-5)] < [18]
    assert len(cleaning.bad_segment) == 0


def test_iclabel_finds_the_blink_that_the_rules_find():
    raw, _ = with_blinks()
    by_rules = removed(run(raw)[2], "component")
    by_network = removed(run(raw, CleaningSettings(eeg_labeller="iclabel"))[2], "component")
    assert [row.item for row in by_network if row.cause == "eye"] == [row.item for row in by_rules]
    assert all(row.evidence.startswith("iclabel: ") for row in by_network)


def test_megnet_finds_the_blink_and_the_heart():
    design, settings = Design(seconds=70), {"low_components": 20, "high_components": 0}
    raw = simulate_recording(design, study_subjects(design)[0]).raw()
    by_rules, by_network = (
        {row.item: row.cause for row in removed(run(raw, choice)[2], "component")}
        for choice in (
            CleaningSettings(**settings),
            CleaningSettings(**settings, meg_labeller="megnet"),
        )
    )
    assert by_network == by_rules
    assert set(by_network.values()) >= {"eye", "heart"}
    with pytest.raises(InputError, match="60 s of clean data, of which it has 38"):
        run(raw.crop(0, 40), CleaningSettings(**settings, meg_labeller="megnet"))


@pytest.mark.parametrize(
    "options",
    [
        {"eeg_labeller": "blinks"},
        {"eeg_labeller": "eyes"},
        {"eeg_labeller": "moments", "ica": "infomax", "ica_variance": 0.99},
        {
            "eeg_labeller": "iclabel",
            "ica": "infomax",
            "reference": "rest",
            "label_probability": 0.4,
        },
    ],
    ids=lambda options: options["eeg_labeller"],
)
def test_each_detector_removes_blinks_and_keeps_the_brain(options):
    brain, courses = eeg()
    places = np.array([channel["loc"][:3] for channel in brain.info["chs"]])
    # Each eye is a dipole that points forwards and up, in a layered sphere.
    eyes = sphere_gain(places, np.array([[-0.03, 0.072, 0.0], [0.03, 0.072, 0.0]]))
    field = eyes @ [0, 1, 1, 0, 1, 1]
    blinks = np.outer(3e-4 * field / field.max(), courses.blinks())
    raw, settings = (
        mne.io.RawArray(brain.get_data() + blinks, brain.info),
        CleaningSettings(**options),
    )
    data, cleaning, decisions = run(raw, settings)
    assert len(cleaning.band) == (1 if settings.ica == "infomax" else 2)
    assert np.var(cleaning.operator[0] @ blinks) < 0.02 * np.var(blinks - blinks.mean(axis=0))
    averaged = brain.get_data() - brain.get_data().mean(axis=0)
    kept = cleaning.operator[0] @ brain.get_data()
    assert np.var(kept - kept.mean(axis=0) - averaged) < 0.25 * np.var(averaged)
    assert (np.abs(data.mean(axis=0)).max() > 1e-7) == (settings.reference == "rest")
    signals = signals_of(raw, raw.ch_names, {})
    np.testing.assert_allclose(
        reclean(signals, settings, cleaning, decisions, [])[0], data, atol=1e-9
    )
