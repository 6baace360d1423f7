"""Held-out predictions: that no label leaks, and that they are right."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from coupleflow.analyses.multistage.files import MODEL
from coupleflow.analyses.multistage.method.accuracy_null import AccuracyNull
from coupleflow.analyses.multistage.method.baselines import baseline_distances
from coupleflow.analyses.multistage.method.model import apply_model, fit_model
from coupleflow.analyses.multistage.method.schedule import accuracy_stages
from coupleflow.analyses.multistage.method.validation import validate_here
from coupleflow.analyses.multistage.settings import BaggingSettings
from coupleflow.analyses.multistage.simulation import CouplingTable
from coupleflow.errors import InputError
from coupleflow.simulation import tables
from coupleflow.stats.accuracy import counted_accuracy
from tests.helpers import features_of, findings_of, sample_of
from tests.multistage.test_selection import DESIGNS, cohort, is_rare

QUICK = BaggingSettings(bags=150, bag_size=4, shadow_repeats=2, permutations=2)
ABOUT = {"case": "ill", "control": "well", "entity": ""} | {
    key: [] for key in ("covariate", "covariate_level", "recording_fingerprint")
}


def accuracy(sample, seed=0):
    distance = validate_here(sample, QUICK, seed)
    return counted_accuracy(sample.grouping.is_case, distance > 0).balanced


def study_of(grouping, seed, effect=0.0, frequencies=2):
    """The cases have more amplitude coupling on 30 edges, at the lowest frequency."""
    study = CouplingTable.null(grouping, 20, frequencies, np.random.default_rng(seed))
    study.values[0, 0, grouping.is_case, :30] += effect
    return study


@pytest.mark.parametrize("selection", ["shadow", "permutation"])
@pytest.mark.parametrize(("design", "folds"), [("equal", "loo"), *((name, 4) for name in DESIGNS)])
def test_flipping_a_held_out_label_changes_none_of_its_predictions(design, folds, selection):
    settings = BaggingSettings(
        bags=100, bag_size=3, permutations=8, shadow_repeats=8, fdr=0.3, selection=selection
    )
    grouping = DESIGNS[design](np.random.default_rng(1))
    study, own = study_of(grouping, 0, effect=2.0), grouping.person == 0

    def predictions(labels):
        basis, features = features_of(study, replace(grouping, is_case=labels), 4, folds=folds)
        _, found = findings_of(basis, features, settings)
        return np.array([found.result.distance, *found.parts.values(), *found.baselines.values()])

    before, after = predictions(grouping.is_case), predictions(grouping.is_case ^ own)
    assert np.array_equal(after[:, own], before[:, own])
    assert not np.array_equal(after[0], before[0])


@pytest.mark.parametrize("design", ["equal", "unequal", "pairs"])
def test_accuracy_is_high_with_an_effect_and_at_chance_without(design):
    def mean(effect, cohorts):
        samples = (cohort(DESIGNS[design], seed, 4, effect) for seed in range(cohorts))
        return np.mean([accuracy(sample, seed) for seed, sample in enumerate(samples)])

    assert mean(4.0, 5) > 0.9
    # The standard error of this mean is about 0.02.
    assert mean(0.0, 60) == pytest.approx(0.5, abs=0.06)


def test_groups_that_differ_only_in_age_are_at_chance_with_that_covariate():
    samples = [cohort(lambda rng: tables.older_cases(17, rng), seed) for seed in range(30)]
    adjusted = [accuracy(sample_of(each.values, each.grouping, 5)) for each in samples]
    ignored = [
        accuracy(sample_of(each.values, replace(each.grouping, covariates=np.empty((34, 0))), 5))
        for each in samples
    ]
    assert np.mean(ignored) > 0.68
    assert np.mean(adjusted) == pytest.approx(0.5, abs=0.05)


def accuracy_p(seed, effect, relabelings, per_shard=1000, merging_seed=None):
    settings = QUICK.model_copy(
        update={"bags": 60, "accuracy_permutations": relabelings, "baseline_permutations": 39}
    )
    grouping = tables.groups(12, 12, np.random.default_rng(seed))
    study, reference = study_of(grouping, seed, effect), study_of(grouping, 99, effect)
    basis, features = features_of(study, grouping, 3, reference, folds=3)
    null, shards = AccuracyNull(features, settings, seed), {"accuracy": []}
    for stage, own in accuracy_stages(settings).items():
        starts = range(0, len(own), per_shard)
        spans = [(start, min(start + per_shard, len(own))) for start in starts]
        shards[stage] = [("part", null.compute(stage, shards["accuracy"], *own)) for own in spans]
    null = replace(null, seed=merging_seed or seed)
    return null.p_values(findings_of(basis, features, settings)[1], shards.get)


@pytest.mark.parametrize(("relabelings", "least"), [("auto", 1 / 200), (19, 1 / 20)])
def test_the_accuracys_p_is_small_with_an_effect_only(relabelings, least):
    found = accuracy_p(0, 4.0, relabelings)
    assert (found["multistage"], found["all_features"]) == (least, 1 / 40)
    assert found["phase"] > 0.05
    under_the_null = np.array(
        [accuracy_p(seed, 0, relabelings)["multistage"] for seed in range(20)]
    )
    assert is_rare(under_the_null <= 0.05)
    assert 0.4 < under_the_null.mean() < 0.8


def test_the_accuracys_p_is_the_same_in_any_shards():
    assert accuracy_p(1, 0.8, "auto") == accuracy_p(1, 0.8, "auto", per_shard=7)
    with pytest.raises(InputError, match="other data or settings"):
        accuracy_p(1, 0.8, 3, merging_seed=2)


def test_baselines_match_scikit_learn_and_see_only_their_own_inputs():
    rng = np.random.default_rng(0)
    grouping = tables.groups(9, 15, rng)
    _, features = features_of(study_of(grouping, 0), grouping, 5, study_of(grouping, 1), folds=4)
    features = replace(
        features,
        log_power=rng.standard_normal((24, 2, 20)) + 2 * grouping.is_case[:, None, None],
        quality=rng.standard_normal((24, 3)),
    )
    distances = baseline_distances(features, 1.0)
    svm = make_pipeline(StandardScaler(), SVC(kernel="linear", class_weight="balanced", tol=1e-6))
    for name, X in (
        ("all_features", features.values),
        ("power", features.log_power.reshape(24, -1)),
        ("confounds", features.quality),
    ):
        expected = cross_val_predict(svm, X, grouping.is_case, cv=PredefinedSplit(features.fold))
        assert (distances[name] > 0).tolist() == expected.tolist()
    assert (distances["power"] > 0).tolist() == grouping.is_case.tolist()


def test_each_part_of_the_features_is_classified_by_itself():
    grouping = tables.groups(12, 12, np.random.default_rng(0))
    basis, features = features_of(study_of(grouping, 0, 3.0, frequencies=4), grouping, 3, folds=6)
    _, findings = findings_of(basis, features, QUICK)
    is_classified = {
        name: counted_accuracy(grouping.is_case, distance > 0).balanced > 0.85
        for name, distance in findings.parts.items()
    }
    assert len(is_classified) == 8
    assert {name for name in is_classified if is_classified[name]} == {
        "amplitude",
        "low",
        "amplitude_low",
    }


@pytest.mark.parametrize("design", ["unequal", "sites"])
def test_a_saved_model_classifies_a_second_cohort(tmp_path, design):
    rng = np.random.default_rng(0)
    halves = [DESIGNS[design](rng) for _ in range(4)]
    everybody = replace(
        halves[0],
        **{
            name: np.concatenate([getattr(half, name) for half in halves])
            for name in ("is_case", "block", "covariates")
        },
        subject=np.arange(80).astype(str),
    )
    population, is_first = study_of(everybody, 0, effect=4.0), np.arange(80) < 40
    first, second = (
        replace(population, values=population.values[:, :, own]) for own in (is_first, ~is_first)
    )
    basis, features = features_of(first, everybody[is_first], 15, folds=4)
    settings = BaggingSettings(bags=1000, permutations=1)
    model = fit_model(
        basis, features, findings_of(basis, features, settings)[1].result, settings, ABOUT
    )
    MODEL.save(tmp_path / "model.h5", model, {})
    model, new = MODEL.load(tmp_path / "model.h5"), everybody[~is_first]

    distance = apply_model(model, second, new.covariates)
    assert model.is_selected
    assert counted_accuracy(new.is_case, distance > 0).balanced > 0.8
    alone = apply_model(model, replace(second, values=second.values[:, :, :1]), new.covariates[:1])
    np.testing.assert_allclose(alone, distance[:1])


def test_a_model_is_the_svm_of_its_selected_features():
    grouping = tables.groups(8, 12, np.random.default_rng(0))
    study = study_of(grouping, 0)
    basis, features = features_of(study, grouping, 5, reference=study_of(grouping, 1), folds=4)
    result = findings_of(basis, features, QUICK)[1].result
    model = fit_model(basis, features, result, QUICK, ABOUT)
    X = StandardScaler().fit_transform(features.values[:, np.argsort(-result.score)[:4]])
    svm = SVC(kernel="linear", class_weight="balanced", tol=1e-7).fit(X, grouping.is_case)
    expected = svm.decision_function(X) / svm.decision_function(X).std(ddof=1)
    assert not model.is_selected
    np.testing.assert_allclose(apply_model(model, study, np.empty((20, 0))), expected, atol=1e-3)
