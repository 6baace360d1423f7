from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, stats
from tensorpac.methods import erpac as their_erpac

from coupleflow import erpac
from coupleflow.analyses.erpac.method.clusters import cluster_test
from coupleflow.analyses.erpac.method.correlation import shuffled_erpac
from coupleflow.analyses.erpac.method.group import analyse
from coupleflow.analyses.erpac.method.panels import find_panels
from coupleflow.analyses.erpac.settings import ErpacSettings
from coupleflow.analyses.erpac.simulation import TIME_S, evoked_response, noise_trials
from coupleflow.coupling.wavelets import Wavelet
from coupleflow.coupling.windows import coefficients_at
from coupleflow.errors import InputError
from coupleflow.tables import rows_of, rows_where
from coupleflow.tms.panels import Panel
from tests.multistage.test_selection import is_rare

QUICK = ErpacSettings(surrogates=99, csd=False, amplitude_hz=(36, 39))


@given(st.integers(0, 999), st.integers(4, 60), st.floats(0, 5))
def test_it_matches_tensorpac(seed, trials, concentration):
    rng = np.random.default_rng(seed)
    phase = rng.vonmises(1, concentration, (trials, 3, 1, 7))
    amplitude = rng.random((trials, 1, 2, 7)) + 0.3 * np.cos(phase[:, :1])
    # Given several frequencies of the phase, tensorpac mixes them up.
    peer = [
        their_erpac(band_phase.T[None], np.moveaxis(amplitude[:, 0], 0, -1))[0][:, 0]
        for band_phase in phase[:, :, 0].swapaxes(0, 1)
    ]
    np.testing.assert_allclose(erpac(phase, amplitude), peer, atol=1e-6)


def test_a_locked_phase_gives_the_limit_and_never_nan():
    rng = np.random.default_rng(0)
    x, noise = rng.standard_normal((2, 40))
    fit = np.polyval(np.polyfit(x, x + noise, 2), x)
    assert erpac(2 + 1e-4 * x, x + noise) == pytest.approx(
        np.corrcoef(fit, x + noise)[0, 1], abs=1e-5
    )
    assert erpac(2 + 1e-7 * x, x + noise) == pytest.approx(
        np.corrcoef(x, x + noise)[0, 1], abs=1e-5
    )
    assert erpac(np.pi * (x > 0), x) == pytest.approx(np.corrcoef(x > 0, x)[0, 1])
    assert erpac(np.full(40, 0.7), x) == erpac(x, np.full(40, 0.1)) == 0
    for faulty in ((x, x[1:]), (x[:2], x[:2]), (x, x + np.nan), (x * 1j, x)):
        with pytest.raises(ValueError, match="phase and amplitude"):
            erpac(*faulty)


def test_surrogates_are_the_correlation_of_shuffled_trials():
    rng = np.random.default_rng(0)
    phase, amplitude = rng.uniform(-3, 3, (20, 6)), rng.random((20, 6, 4))
    orders = np.array([rng.permutation(20) for _ in range(5)])
    expected = [erpac(phase[order, :, None], amplitude) for order in orders]
    np.testing.assert_allclose(
        shuffled_erpac(phase, amplitude, orders).swapaxes(0, 1), expected, atol=1e-6
    )


def test_the_wavelet_is_the_papers():
    data = np.random.default_rng(0).standard_normal((1, 1, 1000)).astype(np.float32)
    time = (np.arange(1000) - 500) / 1000
    wavelet = np.exp(-(time**2) / (2 * (3 / 6 / 11) ** 2) + 2j * np.pi * 11 * time)
    expected = np.convolve(data[0, 0], wavelet)[1000] * 2 / np.abs(wavelet).sum()
    taps = [Wavelet(hz, np.pi, 1000).taps() for hz in (5, 11)]
    assert coefficients_at(data, taps, np.array([500]))[0, 0, 0, 1] == pytest.approx(
        expected, rel=0.02
    )


def test_clusters_follow_a_plain_loop():
    maps = ndimage.gaussian_filter(
        np.random.default_rng(0).standard_normal((100, 20, 8)), (0, 1, 1)
    )
    maps[0, 5:9, 2:5] += 1

    def sums(one_map):
        label, count = ndimage.label(one_map > np.percentile(maps, 95, axis=0))
        return [one_map[label == number + 1].sum() for number in range(count)]

    found, largest = (
        cluster_test(maps),
        np.array([max(sums(one_map), default=-1) for one_map in maps]),
    )
    np.testing.assert_allclose(found.total, sums(maps[0]))
    np.testing.assert_allclose(
        found.p, [np.mean(largest >= total - 1e-9) for total in sums(maps[0])]
    )
    assert found.p_of_points[6, 3] == 0.01


def coupled(epochs, channels, times, rng):
    """Add theta and 40 Hz everywhere, and couple them on these channels around these times."""
    slow, fast = (
        2 * np.pi * (hz * TIME_S + rng.random((*epochs.data.shape[:2], 1))) for hz in (5, 40)
    )
    depth = (
        sum(np.exp(-0.5 * ((TIME_S - at) / 0.04) ** 2) for at in times)
        * np.isin(range(19), channels)[:, None]
    )
    rhythms = 1e-6 * (20 * np.cos(slow) + 10 * (1 + 0.9 * depth * np.cos(slow)) * np.cos(fast))
    return replace(epochs, data=(epochs.data + rhythms).astype(np.float32))


def test_all_four_analyses_find_what_was_planted():
    rng, train = np.random.default_rng(0), np.arange(5) / 5

    def cells():
        def trials(count, channels=(), times=(0,), pulses=(0,)):
            epochs = coupled(noise_trials(count, 19, rng), channels, times, rng)
            return replace(epochs, pulse_s=np.tile(pulses, (count, 1)))

        singles = [trials(30, [8, 9], [0.4]), trials(45)]
        trains = [trials(35, range(4, 16), train, train), trials(35, pulses=train)]
        return {Panel(5, 1): singles, Panel(5, 5): trains, Panel(11, 1): singles}

    settings = ErpacSettings(surrogates=199, csd=False, amplitude_hz=(25, 60))
    summary, tables = analyse(
        ((str(subject), cells()) for subject in range(10)), ["C3", "Cz"], settings, 0
    )
    assert summary["trials"] == [30, 30]
    clusters = [
        row for row in summary["clusters"] if row["protocol"] == "single" and row["phase_hz"] == 5
    ]
    assert [row["null"] for row in clusters] == ["shuffle", "relabel"]
    for row in clusters:
        assert 280 < row["start_ms"] < 370 < row["peak_ms"] < 430 < row["stop_ms"] < 520
        assert 34 <= row["peak_hz"] <= 48
    local = {key: np.array(column) for key, column in tables["local"].items()}
    peaks = [
        local["difference"][(local["phase_hz"] == hz) & (local["protocol"] == "single")].max()
        for hz in (5, 11)
    ]
    assert peaks[0] > 1.25 * peaks[1]  # wavelets of three cycles are broad

    maps = {key: np.array(column) for key, column in tables["topographies"].items()}
    single = rows_where(maps, (maps["phase_hz"] == 5) & (maps["protocol"] == "single"))
    best = np.argsort(-single["difference"])[:2]
    assert (sorted(single["channel"][best]), single["cycle"][best].tolist()) == (
        ["C3", "Cz"],
        [2, 2],
    )

    values = [
        [
            row["at_last_pulse"]
            for row in rows_of(tables["subjects"])
            if (row["phase_hz"], row["protocol"]) == (5, protocol)
        ]
        for protocol in ("train", "single")
    ]
    (comparison,) = summary["comparisons"]
    assert comparison["t"] == pytest.approx(stats.ttest_1samp(np.subtract(*values), 0).statistic)
    assert comparison["t"] > 5
    assert [row["pulse"] for row in summary["spread"]] == [1, 2, 3, 4, 5]
    for row in summary["spread"]:
        discordant = row["only_train"] + row["only_single"]
        assert row["p"] == pytest.approx(
            stats.binomtest(row["only_train"], discordant, alternative="greater").pvalue
        )
        assert 12 <= row["electrodes"] <= 14
        assert max(row["q"], row["relabel_q"]) < 0.05


def test_an_evoked_response_and_unequal_trials_do_not_pass_for_coupling():
    rng, found = np.random.default_rng(0), []

    def pair():
        active = noise_trials(12, 1, rng)
        return {
            Panel(23, 1): [
                replace(active, data=active.data + evoked_response()),
                noise_trials(30, 1, rng),
            ]
        }

    for seed in range(200):
        found.append(
            analyse([(str(subject), pair()) for subject in range(6)], (), QUICK, seed)[0][
                "clusters"
            ]
        )
    for null in ("shuffle", "relabel"):
        assert is_rare([any(row["null"] == null for row in clusters) for clusters in found])


def test_times_with_remains_of_an_artifact_are_not_tested():
    rng = np.random.default_rng(0)

    def pair(train):
        active, sham = (replace(noise_trials(30, 1, rng), pulse_s=train) for _ in range(2))
        since = TIME_S - train[0, -1]
        decay = 1e-4 * np.exp(-np.abs(since) / 0.02) * (since > 0)
        remains = 2 * (rng.random((30, 1, 1)) < 0.25) * decay
        return [replace(active, data=(active.data + remains).astype(np.float32)), sham]

    panels = {Panel(5, count): np.tile(np.arange(count) / 5, (30, 1)) for count in (1, 3)}
    subjects = [(str(n), {key: pair(pulse_s) for key, pulse_s in panels.items()}) for n in range(8)]
    plain = analyse(subjects, (), QUICK.model_copy(update={"exclude_artifacts": False}), 0)[0]
    assert {(row["protocol"], row["null"]) for row in plain["clusters"]} == {
        (protocol, null) for protocol in ("single", "train") for null in ("shuffle", "relabel")
    }
    summary, tables = analyse(subjects, (), QUICK, 0)
    assert summary["clusters"] == []
    for row, pulse_ms in zip(summary["untested"], (0, 400), strict=True):
        assert pulse_ms - 60 < row["start_ms"] < pulse_ms < row["stop_ms"] < pulse_ms + 80
    np.testing.assert_array_equal(
        np.isfinite(tables["local"]["shuffle_p"]), tables["local"]["tested"]
    )
    assert summary["comparisons"][0]["p"] is None
    assert [row["untested_electrodes"] for row in summary["spread"]] == [1, 1, 1]


def test_trials_are_sorted_by_their_pulses_and_too_few_are_named():
    def pulses(singles, trains, hz=11.3):
        return np.vstack(
            [np.tile([0] + [np.nan] * 4, (singles, 1)), np.tile(np.arange(5) / hz, (trains, 1))]
        )

    cells = {"a": pulses(12, 10), "b": pulses(10, 15)}
    assert find_panels(cells, [5, 11], 10) == [Panel(5, 1), Panel(11, 1), Panel(11, 5)]
    assert find_panels({"a": pulses(1, 10), "b": pulses(0, 10)}, [5, 11], 10) == [Panel(11, 5)]
    with pytest.raises(
        InputError,
        match=r"^c has 3 good trials of trains of 5 at 11 Hz, fewer than tms\.min_trials",
    ):
        find_panels(cells | {"c": pulses(10, 3)}, [11], 10)
    with pytest.raises(InputError, match="Add the trains' rate"):
        find_panels({"a": pulses(0, 20, hz=8)}, [5, 11], 10)
