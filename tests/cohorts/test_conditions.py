"""Named conditions, from entities and from a schedule."""

import pytest

from coupleflow.errors import InputError, Problems
from coupleflow.study.start import plan_despite_faults
from tests.cohorts.test_cohorts import touch
from tests.helpers import plan_for

SCHEDULE = "participant_id\tsession\tdrug\n" + "".join(
    f"sub-{subject}\t{session}\t{drug}\n"
    for subject, order in zip("abc", ("lev placebo", "placebo lev", "LEV placebo"), strict=True)
    for session, drug in enumerate(order.split(), 1)
)


@pytest.fixture
def config(tmp_path):
    names = [
        f"sub-{s}/ses-0{k}/eeg/sub-{s}_ses-0{k}_task-tms_acq-{when}_eeg.edf"
        for s in "abc"
        for k in (1, 2)
        for when in ("pre", "post")
    ]
    touch(tmp_path / "bids", *names)
    (tmp_path / "plan.tsv").write_text(SCHEDULE)
    return {
        "cohorts": {
            "study": {"bids": str(tmp_path / "bids"), "schedule": str(tmp_path / "plan.tsv")}
        },
        "conditions": {
            when: {"table": {"drug": "lev"}, "acquisition": when} for when in ("pre", "post")
        },
        "contrasts": {"lev": {"entity": "condition", "case": "post", "control": "pre"}},
        "parafac": {},
    }


def cases(config):
    members = plan_for(config).contrasts["lev"].members
    return [
        recording.name for member in members if member.is_case for recording in member.recordings
    ]


EXPECTED = [f"sub-{s}_ses-0{k}_task-tms_acq-post" for s, k in zip("abc", (1, 2, 1), strict=True)]


def test_a_schedule_gives_each_subject_its_own_session(config):
    assert cases(config) == EXPECTED


def test_without_a_schedule_the_sessions_tables_serve(config, tmp_path):
    del config["cohorts"]["study"]["schedule"]
    with pytest.raises(InputError, match=r"sub-a_sessions\.tsv does not exist.*schedule"):
        cases(config)
    for subject, session in zip("abc", (1, 2, 1), strict=True):
        (tmp_path / f"bids/sub-{subject}/sub-{subject}_sessions.tsv").write_text(
            f"session_id\tdrug\nses-0{session}\tlev\nses-0{3 - session}\tplacebo\n"
        )
    assert cases(config) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sub-b\t2\tlev\n", "", "has no drug for sub-b_ses-02"),
        (
            "sub-b\t2\tlev\n",
            "sub-b\t2\tlev\nsub-b\t2\tltg\n",
            r"several \(lev, ltg\) drug for sub-b",
        ),
        ("drug", "pill", "must have one column 'drug'"),
    ],
)
def test_a_faulty_schedule_is_named(config, tmp_path, old, new, message):
    (tmp_path / "plan.tsv").write_text(SCHEDULE.replace(old, new))
    with pytest.raises(InputError, match=message):
        cases(config)


def errors(config):
    problems = Problems()
    plan_despite_faults(config, problems)
    return "\n".join(problems.messages)


def test_a_subject_who_lacks_a_condition_is_named(config, tmp_path):
    (tmp_path / "bids/sub-b/ses-02/eeg/sub-b_ses-02_task-tms_acq-post_eeg.edf").unlink()
    assert "sub-b has no recording of 'post', which parafac needs" in errors(config)


def test_a_subject_who_lacks_both_conditions_is_not_dropped_silently(config, tmp_path):
    (tmp_path / "plan.tsv").write_text(SCHEDULE.replace("b\t2\tlev", "b\t2\tlevv"))
    assert "sub-b" in plan_for(config).contrasts["lev"].left_out


def test_conditions_that_overlap_are_refused(config):
    del config["conditions"]["pre"]["acquisition"]
    assert "both" in errors(config)


def test_a_condition_that_matches_no_event_is_named_before_any_cleaning(config, tmp_path):
    for path in (tmp_path / "bids").rglob("*.edf"):
        rows = "".join(f"{4 * k}\t0\tTMS {('real', 'sham')[k % 2]}\n" for k in range(30))
        path.with_name(path.name.replace("eeg.edf", "events.tsv")).write_text(
            f"onset\tduration\ttrial_type\n{rows}"
        )
    config["conditions"]["post"]["events"] = {"trial_type": "tms real"}
    assert "matches no event" not in errors(config)
    config["conditions"]["post"]["events"] = {"trial_type": "real"}
    assert "where trial_type is TMS real, TMS sham. Correct it" in errors(config)
    config["conditions"]["post"]["events"] = {"coil": "real"}
    assert "where coil is missing" in errors(config)
