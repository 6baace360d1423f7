"""Corrections find their components again by topography, or say why they cannot."""

from dataclasses import replace

import numpy as np
import pytest

from coupleflow.cleaning.clean import clean, reclean
from coupleflow.cleaning.files import read_decisions, write_decisions
from coupleflow.cleaning.matching import match_components
from coupleflow.cleaning.records import Decision
from coupleflow.cleaning.settings import CleaningSettings
from coupleflow.cleaning.topography import decode_topography, encode_topographies, is_intact
from coupleflow.errors import InputError
from tests.cleaning.test_cleaning import correction, removed, with_blinks

CHANNELS = np.array([f"MEG{number:04}" for number in range(306)])
MIXING = np.random.default_rng(0).standard_normal((306, 20))


def components_of(mixing, name, channels=CHANNELS, band="low"):
    return [
        Decision("component", f"{band} {number}", "kept", "", decomposition=name, topography=cell)
        for number, cell in enumerate(encode_topographies(channels, mixing), 1)
    ]


def chosen(number, mixing=MIXING):
    return replace(components_of(mixing, "old")[number - 1], action="removed", cause="corrected")


def test_a_cell_is_compact_plain_and_shows_damage():
    cell = chosen(1).topography
    assert len(cell) == 5 * 306 + 7
    assert cell.isalnum()
    assert cell.islower()
    weights = MIXING[:, 0] / np.abs(MIXING[:, 0]).max()
    np.testing.assert_allclose([*decode_topography(cell).values()], weights, atol=1e-3)
    assert is_intact(cell)
    assert not any(map(is_intact, (cell[:255], cell[:-5], cell[:50] + cell[55:], "", "map")))


def test_channels_whose_names_share_a_tag_keep_their_weights():
    names = [f"E{number}" for number in range(2000)]
    topography = decode_topography(encode_topographies(names, np.ones((2000, 1)))[0])
    assert len({tag for tag, _ in topography}) < len(topography) == 2000


@pytest.mark.parametrize("noise", [2e-9, 0.1])
def test_order_sign_scale_reference_and_good_channels_do_not_matter(noise):
    rng = np.random.default_rng(1)
    order, good = rng.permutation(20), rng.permutation(306)[:280]
    mixing = (MIXING + noise * rng.standard_normal(MIXING.shape) + rng.standard_normal(20))[good]
    mixing = mixing[:, order] * rng.choice([-1e-13, 40], 20)
    present = components_of(mixing, "new", CHANNELS[good])
    found = match_components([chosen(number + 1) for number in order], present)
    assert [(row.item, row.action) for row in found] == [(row.item, "removed") for row in present]
    assert [row.topography for row in found] == [row.topography for row in present]


def test_a_near_twin_is_told_apart_only_while_the_match_is_much_closer():
    twins = MIXING.copy()
    twins[:, 1] = MIXING[:, 0] + 0.2 * MIXING[:, 1]
    (found,) = match_components([chosen(2, twins)], components_of(twins, "new"))
    assert found.item == "low 2"
    twins[:, 0] = MIXING[:, 0] - 0.2 * MIXING[:, 1]
    with pytest.raises(InputError, match=r"low 1 of old matches both low [12] .* and low [12] "):
        match_components([chosen(1)], components_of(twins, "new"))


@pytest.mark.parametrize(
    "present",
    [components_of(MIXING[:, 1:], "new"), components_of(MIXING, "new", band="high"), []],
    ids=["gone", "other band", "no ICA"],
)
def test_a_component_that_is_gone_is_not_replaced(present):
    with pytest.raises(InputError, match=r"low 1 of old matches none .* copy the right one"):
        match_components([chosen(1)], present)


def test_a_component_of_a_channel_that_is_now_bad_is_gone():
    focal = MIXING.copy()
    focal[0, 0] = 100
    with pytest.raises(InputError, match="matches none"):
        match_components([chosen(1, focal)], components_of(MIXING[1:], "new", CHANNELS[1:]))


def test_rows_that_contradict_themselves_or_each_other_are_refused_in_one_line():
    renumbered = replace(chosen(3), item="low 4")
    opposite = replace(chosen(1), item="low 9", decomposition="older", action="kept")
    with pytest.raises(InputError, match=r"low 4 .* another component.*; low 9 .* is now low 1"):
        match_components([renumbered, chosen(1), opposite], components_of(MIXING, "old"))


@pytest.mark.parametrize("ica", ["picard", "fastica", "infomax"])
def test_a_blink_is_found_again_after_another_seed_and_a_further_bad_channel(ica):
    _, signals = with_blinks()
    settings = CleaningSettings(ica=ica, high_components=0)
    (blink,) = removed(clean(signals, settings, np.random.default_rng(0))[2], "component")
    corrections = [correction("channel", "Cz", "removed")]
    _, automatic, decisions = clean(signals, settings, np.random.default_rng(1), corrections)
    assert automatic.decomposition != blink.decomposition
    corrections.append(replace(blink, item="low 7", action="kept", cause="corrected", evidence=""))
    cleaning = reclean(signals, settings, automatic, decisions, corrections)[1]
    assert (automatic.is_removed.sum(), cleaning.is_removed.sum()) == (1, 0)


def test_released_tables_work_by_the_name_and_gain_their_topographies(tmp_path):
    _, signals = with_blinks()
    settings = CleaningSettings(high_components=0)
    _, automatic, decisions = clean(signals, settings, np.random.default_rng(0))
    write_decisions(tmp_path / "decisions.tsv", [replace(row, topography="") for row in decisions])
    released = read_decisions(tmp_path / "decisions.tsv")
    row = correction("component", "low 2", "removed", decomposition=automatic.decomposition)
    corrected = reclean(signals, settings, automatic, released, [row])[2]
    assert [row.topography for row in corrected] == [row.topography for row in decisions]
    assert removed(corrected, "component")[-1].item == "low 2"
    with pytest.raises(InputError, match="no topography to find it again"):
        reclean(signals, settings, automatic, released, [replace(row, decomposition="picard-0")])
