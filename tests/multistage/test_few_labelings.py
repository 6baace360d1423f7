"""Studies so small that every labeling is used."""

import json

import numpy as np
import pytest

from coupleflow.analyses.multistage.method.accuracy_null import AccuracyNull
from coupleflow.analyses.multistage.method.bagging import Bagging
from coupleflow.analyses.multistage.method.result import classify
from coupleflow.analyses.multistage.method.schedule import accuracy_stages, null_series
from coupleflow.analyses.multistage.method.scores import merge_nulls, merge_shards
from coupleflow.analyses.multistage.settings import NULLS, BaggingSettings
from coupleflow.errors import InputError
from coupleflow.stats.grouping import Grouping
from tests.helpers import features_of, run, sample_of, write_matrices
from tests.multistage.test_validation import study_of

PAIRS = Grouping.of_pairs(4)
SETTINGS = BaggingSettings(bags=40, bag_size=3, shadow_repeats=2, selection="permutation")


def bagging_of(sample, null, settings):
    features, folds = sample.values.shape[1], len(sample.folds)
    return Bagging(sample, null_series(null, settings, features, folds, sample.grouping), 0)


def test_each_split_scores_each_of_its_labelings_once():
    sample = sample_of(np.random.default_rng(0).standard_normal((8, 10)), PAIRS)
    bagging = bagging_of(sample, "permutation", SETTINGS)
    shard = bagging.count(0, bagging.series.blocks)
    score = merge_shards(bagging, [("all", shard)], 0.25).score
    assert np.isfinite(score).all(axis=2).sum(axis=1).tolist() == [16, 8, 8, 8, 8]
    for split, count in ((0, 16), (2, 8)):
        labelings = {bagging._table(at, split)[1].is_case.tobytes() for at in range(count)}
        assert len(labelings) == count


def test_shards_of_random_labelings_are_refused_by_an_exact_test():
    sample = sample_of(np.random.default_rng(0).standard_normal((8, 10)), PAIRS)
    drawn = bagging_of(sample, "permutation", SETTINGS.model_copy(update={"permutations": 14}))
    exact = bagging_of(sample, "permutation", SETTINGS.model_copy(update={"permutations": 15}))
    assert drawn.series.choices | {"is_exhaustive": True} == exact.series.choices
    assert "is_exhaustive" not in drawn.series.choices
    shards = [("drawn", drawn.count(0, 5)), ("exact", exact.count(5, exact.series.blocks))]
    with pytest.raises(InputError, match="drawn was made from other data or settings"):
        merge_shards(exact, shards, 0.25)


@pytest.mark.parametrize("relabelings", ["auto", 20])
def test_every_p_is_a_share_of_the_labelings(relabelings):
    settings = SETTINGS.model_copy(update={"accuracy_permutations": relabelings})
    study, reference = study_of(PAIRS, 0, 3.0), study_of(PAIRS, 9, 3.0)
    basis, features = features_of(study, PAIRS, 3, reference, folds=2)
    baggings = {null: bagging_of(features.sample, null, settings) for null in NULLS}
    shards = {null: [("", bags.count(0, bags.series.blocks))] for null, bags in baggings.items()}
    findings = classify(
        features, merge_nulls(features.sample, shards, settings, 0), basis, settings
    )
    assert findings.result.q.min() >= 1 / 16
    assert accuracy_stages(settings, PAIRS) == {"accuracy": range(16), "accuracy_more": range(0)}
    null = AccuracyNull(features, settings, 0)
    stages = {"accuracy": [("", null.compute("accuracy", [], 0, 16))], "accuracy_more": []}
    p = [findings.result.global_p, *null.p_values(findings, stages.get).values()]
    assert set(16 * np.array(p)) <= set(range(1, 17))


@pytest.mark.analyses
def test_raising_the_permutations_until_they_cover_all_labelings_starts_anew(tmp_path):
    write_matrices(tmp_path / "data", 8, 0)
    config = {
        "cohorts": {"study": {"matrices": "data"}},
        "contrasts": {"ill": {"column": "group", "case": "ill", "control": "well"}},
    }
    bags = {"components": 2, "bags": 100, "bag_size": 3, "shadow_repeats": 2, "shards": 1}
    for count, ran, exact in ((9, 9, None), (99, 69, 70)):
        counts = {"permutations": count, "accuracy_permutations": count}
        run(tmp_path, config | {"multistage": bags | counts, "stacking": {"permutations": count}})
        for analysis in ("multistage", "stacking"):
            summary = json.loads((tmp_path / "results" / analysis / "ill/summary.json").read_text())
            assert summary["permutations"] == ran
            assert set(summary["exact_labelings"].values()) == {exact}
            share = summary["accuracy_p"] * (ran + 1)
            assert share == pytest.approx(max(1, round(share)))
    shards = tmp_path / "results/multistage/ill/shards"
    for series in ("permutation", "accuracy"):
        assert len([*shards.glob(f"{series}-*")]) == 2
    assert (tmp_path / "results/report.html").read_text().count("all 70 distinct labelings") == 3
