"""Joins, pauses, gaps and epochs take the right samples, and no more."""

from random import Random

import mne
import numpy as np
import pytest

from coupleflow.coupling.recording import source_coupling
from coupleflow.coupling.settings import CouplingSettings
from coupleflow.coupling.wavelets import real_cross_spectra
from coupleflow.errors import InputError
from coupleflow.sources.filters import spectral_filters
from coupleflow.sources.forward import Head, compute_lead_field
from coupleflow.sources.records import Shell
from coupleflow.sources.settings import SourceSettings
from coupleflow.study.start import checked_plan
from tests.helpers import TEN_TWENTY
from tests.recording_files import (
    FORMATS,
    HZ,
    cleaned_in,
    header_in,
    noise,
    opened_in,
    path_in,
    write_eeg,
    write_json,
    write_tsv,
)

EVENTS = "onset duration trial_type"
OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
SPELLINGS = ("{}", "EEG {}", "{}-REF", "EEG {}-A1", "{}..", "{}:M2", "{}-A1A2", "{} - CPz")


def bad_in(root, elsewhere=True):
    return cleaned_in(root, elsewhere)[1].bad_segment.tolist()


@pytest.mark.parametrize("seed", range(3))
def test_every_format_gives_the_same_coupling(tmp_path_factory, shell, eeg_model, seed):
    random, data = Random(seed), noise(seed=seed)
    joins = sorted(HZ * second for second in random.sample(range(2, 19), 1 + seed))
    # In steps that EDF can hold.
    data = np.round(data + 0.7 * np.roll(data, 3, axis=1)[::-1], 8)
    wavelets = CouplingSettings(min_hz=8, max_hz=16, per_octave=1)

    def coupling(form, order, names, units):
        root, step = tmp_path_factory.mktemp(form), 1e-8 if form == "edf" else None
        write_eeg(root, form, data[order], names, joins=joins, units=units, step=step)
        (clean, cleaning, _), info = cleaned_in(root), opened_in(root).raw.info
        assert cleaning.bad_segment.tolist() == [[at, at + 1] for at in joins]
        head = Head.of_template(info, Shell(shell.position_mm[::50]), eeg_model)

        def read(start, stop):
            return clean[:, start:stop]

        spectra, gain = (
            real_cross_spectra(read, cleaning, wavelets),
            compute_lead_field(info, "eeg", head),
        )
        filters = spectral_filters(gain, cleaning, wavelets.frequencies, spectra, SourceSettings())
        return source_coupling(read, cleaning, filters, wavelets)[0]

    expected = coupling("fif", [*range(19)], TEN_TWENTY, None)
    assert min(np.ptp(expected.phase), np.ptp(expected.amplitude)) > 0.2
    for form in FORMATS:
        order, spelling = random.sample(range(19), 19), random.choice(SPELLINGS)
        case, aliases = random.choice((str, str.upper)), random.choice(({}, OLD_NAMES))
        names = [case(spelling.format(aliases.get(TEN_TWENTY[at], TEN_TWENTY[at]))) for at in order]
        found = coupling(form, order, names, random.choices(("uV", "µV", "mV", "nV", "UV"), k=19))
        assert found.windows.tolist() == expected.windows.tolist()
        np.testing.assert_allclose(found.amplitude, expected.amplitude, atol=1e-3)
        np.testing.assert_allclose(found.phase, expected.phase, atol=1e-3)
        np.testing.assert_allclose(found.power, expected.power, rtol=1e-3)


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("duration", [7, 7 * HZ, "n/a", -1])
def test_a_boundary_in_the_events_takes_one_sample(tmp_path, form, duration):
    write_eeg(tmp_path, form, noise())
    rows = [(4.9961, duration, "n/a", "boundary"), (-3, 1, "BAD_early", 1), (9, 1, "bad", 1)]
    write_tsv(tmp_path, "events.tsv", f"{EVENTS} value", rows)
    assert bad_in(tmp_path) == [[640, 641], [1152, 1280]]


@pytest.mark.parametrize("form", FORMATS)
def test_the_files_own_marks_are_honoured(tmp_path, form):
    write_eeg(tmp_path, form, noise(), notes=[(2, 1.5, "BAD_Räuspern"), (6, 1, "Räuspern")])
    assert bad_in(tmp_path) == [[256, 448]]
    assert [event.names[-1] for event in opened_in(tmp_path).events()] == ["Räuspern"]


@pytest.mark.parametrize("form", ["edf", "bdf"])
def test_after_a_pause_times_move_to_the_stored_samples(tmp_path, form):
    """Seconds 5 to 12 and 17 to 24 of the clock are gone. The last mark lies beyond 20 s."""
    notes = [(4, 9, "BAD_across"), (31, 2, "BAD_late"), (19, 1, "BAD_in_the_pause")]
    path = write_eeg(tmp_path, form, noise(), joins=[5 * HZ, 10 * HZ], notes=notes)
    # Samples may happen to look like an annotation.
    content, samples = path.read_bytes(), b"+1\x14BAD\x14\0"
    path.write_bytes(content[: 21 * 256] + samples + content[21 * 256 + len(samples) :])
    write_tsv(tmp_path, "events.tsv", EVENTS, [(26, 1, "BAD_listed"), (14, 11, "closed")])
    assert (np.array(bad_in(tmp_path)) / HZ).tolist() == [
        [4, 6],
        [10, 10 + 1 / HZ],
        [12, 13],
        [17, 19],
    ]
    (event,) = opened_in(tmp_path).events()
    assert (event.onset, event.duration) == (7, 4)
    assert "pauses" in header_in(tmp_path).notes[0]


def test_a_step_at_a_join_does_not_ring(tmp_path):
    data, joins = noise(), [6 * HZ, 13 * HZ]
    write_eeg(tmp_path / "level", "fif", data, joins=joins)
    data[:, joins[0] : joins[1]] += 3e-3 * np.random.default_rng(1).standard_normal((19, 1))
    write_eeg(tmp_path / "steps", "fif", data, joins=joins)
    (level, *_), (steps, cleaning, _) = (
        cleaned_in(tmp_path / folder, False) for folder in ("level", "steps")
    )
    assert cleaning.bad_segment[1:-1].tolist() == [[at, at + 1] for at in joins]
    np.testing.assert_allclose(steps, level, atol=1e-8)


@pytest.mark.parametrize("elsewhere", [True, False])
@pytest.mark.parametrize("form", ["vhdr", "set", "fif"])
def test_gaps_cost_their_samples_and_no_channel(tmp_path, form, elsewhere):
    data = noise(20) + 0.01
    data[:, 700:732], data[:12, 1500], data[3, 1930:1940], data[5] = np.nan, np.inf, np.nan, np.nan
    write_eeg(tmp_path, form, data, [*TEN_TWENTY, "ECG"], notes=[(15, 0.5, "BAD_lead")])
    clean, cleaning, _ = cleaned_in(tmp_path, elsewhere)
    inner = cleaning.bad_segment if elsewhere else cleaning.bad_segment[1:-1]
    assert inner.tolist() == [[700, 732], [1500, 1501], [1920, 1984]]
    assert cleaning.bad_channel.tolist() == [TEN_TWENTY[5]]
    assert np.abs(clean).max() < 2e-4
    assert any("gaps" in note for note in header_in(tmp_path).notes)


@pytest.mark.parametrize("form", ["set", "fdt", "eeg.fif", "epo.fif", "sidecar"])
def test_epochs_are_put_end_to_end(tmp_path, form):
    data = noise()
    if form.endswith("fif"):
        info = mne.create_info(TEN_TWENTY, HZ, "eeg")
        mne.EpochsArray(np.split(data, 5, axis=1), info).save(path_in(tmp_path, form))
    elif form == "sidecar":
        write_eeg(tmp_path, "edf", data)
        write_json(tmp_path, RecordingType="epoched", EpochLength=3.992)
    else:
        fdt = "sub-a_task-rest_eeg.fdt" if form == "fdt" else None
        write_eeg(tmp_path, "set", data, epochs=5, fdt=fdt)
    np.testing.assert_allclose(opened_in(tmp_path).raw.get_data(), data, atol=2e-8)
    assert bad_in(tmp_path) == [[at, at + 1] for at in (512, 1024, 1536, 2048)]


def test_epochs_beside_their_recording_are_no_second_one(tmp_path):
    path = write_eeg(tmp_path, "fif", noise())
    path_in(tmp_path, "epo.fif").touch()
    path.with_name("sub-a_task-oddball_epo.fif").touch()
    assert opened_in(tmp_path).recording.path == path


def test_epochs_shorter_than_a_wavelet_are_named_at_the_start(tmp_path):
    write_eeg(tmp_path / "bids", "set", noise(), epochs=20)
    config = {"output": str(tmp_path / "out"), "cohorts": {"s": {"bids": str(tmp_path / "bids")}}}
    checked_plan(config | {"coupling": {"min_hz": 8, "max_hz": 16}})
    with pytest.raises(
        InputError, match=r"0 clean windows at 4 Hz.*lasts 1.4 s, and spans no join"
    ):
        checked_plan(config | {"coupling": {"min_hz": 4, "max_hz": 16}})


def test_joins_that_nothing_locates_are_told(tmp_path):
    write_eeg(tmp_path, "edf", noise())
    write_json(tmp_path, RecordingType="discontinuous")
    assert "nothing tells where it is joined" in header_in(tmp_path).notes[0]
