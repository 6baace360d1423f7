"""Covariates, blocks and clinical scores as people type them."""

import pytest

from coupleflow.cohorts.settings import ContrastSettings
from coupleflow.cohorts.traits import covariates_like, read_traits
from coupleflow.errors import InputError

SUBJECTS = ["sub-a", "sub-b", "sub-c"]


def traits_of(folder, cells, **settings):
    rows = "".join(f"{subject}\t{cell}\n" for subject, cell in zip(SUBJECTS, cells, strict=True))
    (folder / "participants.tsv").write_text(f"participant_id\tX\n{rows}sub-unused\t?!\n")
    contrast = ContrastSettings(column="group", case="p", control="c", **settings)
    return read_traits("contrasts.c.{}", contrast, folder / "participants.tsv", SUBJECTS)


def rows(covariates):
    return [covariates.row(subject) for subject in SUBJECTS]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["30 ", "41,5", "−2e1"], [[30], [41.5], [-20]]),
        (["M", "f", "m "], [[0, 1], [1, 0], [0, 1]]),
    ],
)
def test_covariates_are_read_as_meant(tmp_path, cells, expected):
    assert rows(traits_of(tmp_path, cells, covariates="x").covariates) == expected


def test_numbers_are_categories_if_declared_or_used_as_blocks(tmp_path):
    levels = [[1, 0], [0, 1], [0, 1]]
    traits = traits_of(tmp_path, "133", covariates="x", blocks="X")
    assert (rows(traits.covariates), [*traits.block.values()]) == (levels, ["1", "3", "3"])
    (tmp_path / "participants.json").write_text('{"X": {"Levels": {"1": "north", "3": "south"}}}')
    assert rows(traits_of(tmp_path, "133", covariates="x").covariates) == levels


@pytest.mark.parametrize(
    ("cells", "settings", "message"),
    [
        (["30", "4O", "50"], {"covariates": "x"}, "'4O' for sub-b"),
        (["30", "old", "50"], {"covariates": "x"}, "'old' for sub-b"),
        (["1,250", "2", "3"], {"covariates": "x"}, "'1,250' for sub-a"),
        (["30", "n/a", "NaN"], {"covariates": "x"}, "no value for sub-b, sub-c"),
        (["a", "", "b"], {"blocks": "x"}, "blocks: column 'x' .* no value for sub-b"),
        (["1", "high", "3"], {"clinical_scores": "x"}, "must hold numbers"),
        ("123", {"covariates": "agee"}, "no column 'agee'"),
    ],
)
def test_doubtful_values_are_named(tmp_path, cells, settings, message):
    with pytest.raises(InputError, match=message):
        traits_of(tmp_path, cells, **settings)


def test_a_clinical_score_may_be_missing(tmp_path):
    scores = traits_of(tmp_path, ["1.5", "n/a", "NA"], clinical_scores="x").clinical_scores
    assert scores == {"x": {"sub-a": 1.5}}


def test_a_new_cohort_is_coded_like_the_model(tmp_path):
    traits_of(tmp_path, "MMM")
    assert (
        rows(
            covariates_like([("x", "f"), ("x", "m")], tmp_path / "participants.tsv", SUBJECTS, "k")
        )
        == [[0, 1]] * 3
    )
    with pytest.raises(InputError, match="has m, but the model knows only female, male"):
        covariates_like(
            [("x", "female"), ("x", "male")], tmp_path / "participants.tsv", SUBJECTS, "k"
        )
