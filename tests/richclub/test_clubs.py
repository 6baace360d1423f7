"""Graphs, clubs, their features, and the comparison of groups."""

from dataclasses import replace

import bct
import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from scipy.stats import fisher_exact
from sklearn.neighbors import KNeighborsClassifier

from coupleflow import rich_club_curve
from coupleflow.analyses.richclub.method.classification import (
    Validation,
    nearest_neighbours,
    select,
)
from coupleflow.analyses.richclub.method.club import find_club
from coupleflow.analyses.richclub.method.efficiency import cost_efficient, efficiency_by_edges
from coupleflow.analyses.richclub.method.features import describe
from coupleflow.analyses.richclub.method.logistic import firth_regression
from coupleflow.analyses.richclub.method.network import network_of
from coupleflow.analyses.richclub.method.records import ModeShard, modes_of
from coupleflow.analyses.richclub.method.rewiring import Rewiring
from coupleflow.analyses.richclub.method.summary import group_tests, scaled_to_three, summarise
from coupleflow.analyses.richclub.settings import RichClubSettings
from coupleflow.errors import InputError
from coupleflow.simulation import tables
from coupleflow.stats.accuracy import balanced_accuracy, counted_accuracy
from coupleflow.stats.grouping import Grouping
from coupleflow.study.settings import parse_settings
from tests.multistage.test_selection import is_rare

BANDS = {"delta": (1.0, 3.0), "theta": (4.0, 8.0), "gamma": (30.0, 50.0)}
QUICK = RichClubSettings(
    bands=BANDS,
    rewirings=100,
    repeats=1,
    folds=5,
    selection_permutations=99,
    accuracy_permutations=39,
)
GRAPHS = st.tuples(st.integers(0, 999), st.integers(4, 25), st.floats(0.15, 1))


def random_graph(seed, nodes, density):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.random((nodes, nodes)) < density, 1) * rng.random((nodes, nodes))
    return upper + upper.T


@pytest.mark.filterwarnings("ignore:invalid value")
@given(GRAPHS)
def test_the_curve_matches_bctpy(graph):
    weights = random_graph(*graph)
    np.testing.assert_allclose(rich_club_curve(weights), bct.rich_club_wu(weights), rtol=1e-12)


@pytest.mark.parametrize(
    "weights", [np.ones((2, 3)), np.triu(np.ones((3, 3)), 1), np.eye(3), np.eye(2) - 1]
)
def test_the_curve_refuses_what_is_no_undirected_graph(weights):
    with pytest.raises(ValueError, match="weights must"):
        rich_club_curve(weights)


@given(GRAPHS)
def test_the_filter_finds_bctpys_best_threshold(graph):
    weights = random_graph(*graph)
    thresholds = [np.inf, *np.unique(weights)[:0:-1]]
    efficiency = np.array(
        [bct.efficiency_bin((weights >= threshold) * 1.0) for threshold in thresholds]
    )
    ends = np.array(
        [np.argwhere(weights == threshold)[0] for threshold in thresholds[1:]], int
    ).reshape(-1, 2)
    np.testing.assert_allclose(efficiency_by_edges(*ends.T, len(weights)), efficiency, atol=1e-12)
    filtered, kept_efficiency = cost_efficient(weights)
    pairs = len(weights) * (len(weights) - 1)
    assert kept_efficiency == pytest.approx(bct.efficiency_bin((filtered > 0) * 1.0))
    assert kept_efficiency - np.count_nonzero(filtered) / pairs == pytest.approx(
        np.max(efficiency - 2 * np.arange(len(efficiency)) / pairs)
    )


@given(GRAPHS)
def test_rewiring_keeps_every_degree(graph):
    ends, nodes = np.argwhere(np.triu(random_graph(*graph))), graph[1]
    for drawn in Rewiring(ends, nodes, np.random.default_rng(0)).draw(3, 10):
        np.testing.assert_array_equal(
            *(np.bincount(edges.ravel(), minlength=nodes) for edges in (drawn, ends))
        )
        assert len({frozenset(edge) for edge in drawn.tolist() if edge[0] != edge[1]}) == len(ends)


def test_rewiring_reaches_all_graphs_equally_often():
    ring = np.array([[0, 1], [1, 2], [2, 3], [3, 4], [4, 0]])
    drawn = Rewiring(ring, 5, np.random.default_rng(0)).draw(6000, 10)
    _, counts = np.unique(np.sum(2 ** (np.sort(drawn) @ [5, 1]), axis=1), return_counts=True)
    assert len(counts) == 12
    assert np.all(np.abs(counts - 500) < 90)


def test_a_planted_club_is_found_and_random_graphs_show_none():
    rng, weights = np.random.default_rng(0), random_graph(0, 50, 0.08)
    weights[:8, :8] = random_graph(1, 8, 1) + 1 - np.eye(8)
    assert np.flatnonzero(find_club(weights, 200, 10, 0.05, rng).is_hub).tolist() == [*range(8)]
    assert is_rare(
        [
            find_club(random_graph(seed, 30, 0.2), 99, 10, 0.05, rng).is_hub.any()
            for seed in range(200)
        ]
    )
    for plain in (np.zeros((5, 5)), 1 - np.eye(5), np.pad(1 - np.eye(2), (0, 3))):
        assert not find_club(plain, 99, 10, 0.05, rng).is_hub.any()


def network_with(mode, rng):
    """Build six hubs in `mode`, if there is one, with three other nodes on each in theta."""
    modes = modes_of(BANDS)
    mi = np.zeros((len(modes), 24, 24), np.float32)
    if mode:
        mi[modes.index(mode), :6, :6] = np.triu(rng.uniform(0.4, 0.5, (6, 6)), 1)
        mi[1, np.arange(18) % 6, np.arange(6, 24)] = rng.uniform(0.1, 0.2, 18)
    mi += mi.mT
    nodes = np.arange(24).astype(str), np.tile([-40.0, 40, 30], (24, 1))
    p, power = np.where(mi > 0, 1e-9, 1), rng.uniform(1, 2, mi.shape[:2])
    shard = ModeShard(mi, 0 * mi, p, power, *nodes, start=0, stop=len(modes), fingerprint="")
    return network_of([("", shard)], "", BANDS, QUICK, 0, "")


def test_features_follow_their_definitions():
    network = network_with(("delta", "gamma"), np.random.default_rng(0))
    found = describe(network)
    assert [found.counts[key] for key in ("hubs", "type_i_edges", "type_ii_edges")] == [6, 15, 18]
    club_weight = network.mi[4].sum() / 2
    expected = {
        "delta→gamma I": 1,
        "theta II": 1,
        "delta→gamma ratio": 34,
        "delta ratio": 1,
        "IER I": 15 * 20,
        "IER II": 0,
        "IER ratio": 301,
        "normalised IER I": 1,
        "wIER I": 20 * club_weight,
    }
    assert {key: found.features[key] for key in expected} == pytest.approx(expected)
    assert found.hub_shares[-1].tolist() == pytest.approx([1] + [0] * 9)


def test_a_difference_in_the_leading_band_is_classified_and_no_club_is_counted():
    rng = np.random.default_rng(0)
    grouping = tables.groups(10, 10, rng)
    modes = [("delta" if is_case else "theta", "gamma") for is_case in grouping.is_case]
    modes[np.flatnonzero(grouping.is_case)[0]] = None
    networks = [network_with(mode, rng) for mode in modes]
    arguments = networks[0].graph, grouping, np.zeros((20, 1)), QUICK, 0
    summary, found = summarise([[describe(network)] for network in networks], *arguments)
    assert min(summary["balanced_accuracy"], summary["knn_balanced_accuracy"]) >= 0.95
    assert summary["without_club"] == summary["without_type_i_edges"] == {"case": 1, "control": 0}
    assert "delta→gamma I" in found["features"]["feature"][found["features"]["q"] < 0.01]
    assert summary["is_separated"]
    assert summary["accuracy_p"] == summary["knn_accuracy_p"] == 1 / 40
    assert summary["baseline_p"]["confounds"] == 1

    empty, nothing = summarise([[describe(network_with(None, rng))] for _ in range(20)], *arguments)
    assert (empty["balanced_accuracy"], empty["n_significant"], empty["n_selected"]) == (0.5, 0, 0)
    for name, table in (*found.items(), *nothing.items()):
        numbers = [np.asarray(column) for column in table.values()]
        assert all(np.isfinite(column).all() for column in numbers if column.dtype.kind == "f"), (
            name
        )


@pytest.mark.parametrize("counts", [(6, 5), (6, 1), (2, 5), (0, 0)])
def test_having_a_club_is_tested_exactly(counts):
    def p(grouping):
        return group_tests(has_club[:, None], grouping, 0)["p"][0]

    is_case = np.arange(12) < 6
    has_club = np.concatenate([np.arange(6) < count for count in counts]).astype(float)
    expected = fisher_exact([[count, 6 - count] for count in counts]).pvalue
    assert p(Grouping.of(is_case)) == pytest.approx(expected, abs=0.01)
    discordant = abs(counts[0] - counts[1])
    pairs = Grouping.of(is_case, np.arange(12) % 6)
    assert p(pairs) == pytest.approx(min(1, 2 / 2**discordant), abs=0.01)


def test_without_a_difference_the_accuracy_is_chance_and_findings_are_rare():
    rng, accuracies, selections, findings = np.random.default_rng(0), [], [], []
    for seed in range(100):
        grouping = tables.groups(15, 25, rng)
        values = tables.null_values(grouping, 30, rng)
        selections.append(select(values, grouping, 99, rng).passes.any())
        findings.append(group_tests(values, grouping, seed)["q"].min() <= 0.05)
        if seed < 40:
            distances = Validation(
                values, values[:, :1], values[:, :1], grouping, QUICK, seed
            ).run()[0]
            accuracies.append(
                [
                    counted_accuracy(grouping.is_case, distances[name] > 0).balanced
                    for name in ("svm", "knn")
                ]
            )
    assert is_rare(selections)
    assert is_rare(findings)
    np.testing.assert_allclose(np.mean(accuracies, axis=0), 0.5, atol=0.04)


@pytest.mark.parametrize("follows_age", [False, True])
def test_tied_features_do_not_classify_by_a_covariate(follows_age):
    rng, accuracies, significant = np.random.default_rng(0), [], []
    settings = QUICK.model_copy(update={"folds": 3, "accuracy_permutations": 19})
    for seed in range(60):
        grouping = tables.older_cases(18, rng)
        has_club = rng.standard_normal((36, 1)) + follows_age * (grouping.covariates - 1) > 0.7
        values = has_club * rng.exponential(size=(36, 20))
        validation = Validation(values, values[:, :1], values[:, :1], grouping, settings, seed)
        distances = validation.run()[0]
        p, names = validation.p_values(distances), ("svm", "knn", "all_features")
        accuracies.append([balanced_accuracy(grouping, distances[name]) for name in names])
        significant.append([p[name] <= 0.05 for name in names])
    assert all(map(is_rare, np.transpose(significant)))
    if not follows_age:
        np.testing.assert_allclose(np.mean(accuracies, axis=0), 0.5, atol=0.03)


def test_a_held_out_label_changes_none_of_its_predictions():
    rng = np.random.default_rng(0)
    grouping = tables.older_cases(12, rng)
    values = tables.null_values(grouping, 12, rng) + 0.5 * grouping.is_case[:, None]
    flipped = replace(grouping, is_case=grouping.is_case ^ (np.arange(24) == 3))
    truth, changed = (
        Validation(values, values[:, :3], values[:, :1], labeling, QUICK, 0).run()[0]
        for labeling in (grouping, flipped)
    )
    for name, distance in truth.items():
        assert distance[0, 3] == changed[name][0, 3]
        assert np.any(distance != changed[name])


def test_laplacian_scores_follow_the_graph_formula():
    rng = np.random.default_rng(0)
    y, values = tables.groups(7, 12, rng).is_case, rng.standard_normal((19, 4))
    affinity = (y[:, None] == y) / np.where(y, 7, 12)
    degree = np.diag(affinity.sum(axis=1))
    f = values - np.ones(19) @ degree @ values / degree.sum()
    expected = np.diag(f.T @ (degree - affinity) @ f) / np.diag(f.T @ degree @ f)
    np.testing.assert_allclose(select(values, Grouping.of(y), 19, rng).score, expected)


def test_neighbours_match_scikit_learn():
    rng = np.random.default_rng(0)
    grouping, tested = tables.pairs(20), np.arange(40) < 10
    values = rng.standard_normal((40, 3))
    scaled = values / values[~tested].std(axis=0)
    peer = KNeighborsClassifier(5).fit(scaled[~tested], grouping.is_case[~tested])
    np.testing.assert_allclose(
        nearest_neighbours(values, grouping, tested, 5),
        2 * peer.predict_proba(scaled[tested])[:, 1] - 1,
    )


def test_firths_regression_adds_a_half_to_each_cell_and_meets_the_plain_one():
    x = np.repeat([0.0, 1.0], [8, 6])[:, None]
    parted = firth_regression(x, x[:, 0] > 0)
    np.testing.assert_allclose(
        parted.coefficient, [np.log(0.5 / 8.5), np.log(6.5 * 8.5 / 0.25)], atol=1e-4
    )
    assert parted.is_separated
    assert parted.p[1] < 0.001

    rng = np.random.default_rng(0)
    x = rng.standard_normal((2000, 2))
    y = rng.logistic(size=2000) < 0.1 * x[:, 0] + 0.1
    ours, peer = firth_regression(x, y), sm.Logit(y, sm.add_constant(x)).fit(disp=False)
    np.testing.assert_allclose(
        [ours.coefficient, ours.standard_error, ours.p],
        [peer.params, peer.bse, peer.pvalues],
        atol=0.005,
    )
    assert not ours.is_separated


def test_scaling_keeps_the_distances_of_three_dimensions():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((12, 3)) @ rng.standard_normal((3, 7))
    np.testing.assert_allclose(pdist(scaled_to_three(values)), pdist(values))


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"surrogates": 20}, "surrogates is 20"),
        ({"rewirings": 50, "club_alpha": 0.01}, "no p can be that low"),
        ({"bands": {"a": [4, 9], "b": [8, 12]}}, "overlap no other band"),
        ({"contrasts": "other"}, "not under contrasts"),
    ],
)
def test_settings_that_cannot_work_are_refused(section, message):
    contrasts = {"c": {"column": "group", "case": "a", "control": "b"}}
    with pytest.raises(InputError, match=message):
        parse_settings(
            {"cohorts": {"study": {"bids": "a"}}, "contrasts": contrasts, "richclub": section}
        )
