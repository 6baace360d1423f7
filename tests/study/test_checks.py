"""Faults that only the data and the config together reveal."""

import json
import re
import shutil

import mne
import numpy as np
import pytest
import yaml

from coupleflow.errors import InputError
from coupleflow.simulation.fields import seated_head
from coupleflow.simulation.hcp import kept_trials, write_hcp_subject
from coupleflow.study.overview import describe
from coupleflow.study.settings import parse_settings
from coupleflow.study.start import checked_plan
from tests.helpers import CLONE, snakemake, write_eeg_cohort


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checks")
    write_eeg_cohort(folder / "study", {f"{n}": ("control", "patient")[n % 2] for n in range(6)})
    write_eeg_cohort(folder / "healthy", dict.fromkeys("abc", "control"), 1, sampling_hz=256.0)
    table = folder / "study/participants.tsv"
    header, *rows = table.read_text().splitlines()
    table.write_text("\n".join([f"{header}\tscore", *(f"{r}\t{k}" for k, r in enumerate(rows))]))
    return folder


def config_of(data, **changes):
    config = {
        "output": str(data / "out"),
        "cohorts": {name: {"bids": str(data / name)} for name in ("study", "healthy")},
        "contrasts": {"c": {"column": "group", "case": "patient", "control": "control"}},
        "coupling": {"max_hz": 27},
        "multistage": {"reference": "healthy", "components": 2},
    }
    for path, value in changes.items():
        *sections, key = path.split("__")
        place = config
        for section in sections:
            place = place.setdefault(section, {})
        place[key] = value
    return config


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"multistage__bagz": 5}, "multistage.bagz is not a setting; did you mean bags?"),
        ({"cohorts__study__bids": "nowhere"}, "the folder nowhere does not exist"),
        ({"contrasts__c__case": "patients"}, "Choose from 'control', 'patient'"),
        ({"coupling__max_hz": 64}, "Set coupling.max_hz to 45.3 or less"),
    ],
)
def test_snakemake_stops_at_once_with_a_clear_message(data, tmp_path, changes, message):
    code, printed = snakemake(tmp_path, config_of(data, **changes), "--cores", "1")
    assert code == 1
    assert message in printed
    assert "study.yaml" in printed
    assert len(printed.splitlines()) <= 3
    assert not (data / "out").exists()


def test_a_dry_run_lists_the_jobs_and_no_demo_cohort(data, tmp_path):
    code, printed = snakemake(tmp_path, config_of(data), "-n")
    assert code == 0, printed
    assert "Contrast c: 3 cases, 3 controls." in printed
    assert printed.count("rule clean:") == 9
    assert "demo" not in printed
    assert not (data / "out").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"multistage__components": 3}, "3 subjects of healthy give 2 at most"),
        ({"multistage__reference": "study"}, "Choose an independent cohort"),
        ({"multistage__reference": "helthy"}, r"neither a cohort \(study, healthy\) nor a basis"),
        ({"multistage__reference": __file__}, "missing or damaged"),
        ({"multistage__bag_size": 60, "multistage__levels": False}, "only 56 features"),
        (
            {"multistage__controls": {"bag_sizes": 56}, "multistage__levels": False},
            "controls.bag_sizes has 56, but",
        ),
        ({"multistage__folds": 7}, "Set it to loo"),
        ({"multistage__folds": 2}, "Set it to loo"),
        ({"cohorts__study__exclude": ["1"]}, "2 cases and 3 controls"),
        ({"coupling__min_hz": 0.6}, r"clean windows at 0\.707 Hz.*coupling\.min_hz"),
        ({"coupling__equal_seconds": 60}, r"Lower coupling\.equal_seconds"),
    ],
)
def test_impossible_analyses_are_refused_before_they_start(data, changes, message):
    with pytest.raises(InputError, match=message):
        checked_plan(config_of(data, **changes))


def test_the_suggested_frequency_is_accepted(data):
    plan = checked_plan(config_of(data, coupling__max_hz=45.3))
    assert plan.settings.coupling.frequencies[-1] == 2**5.5


def test_the_output_stays_out_of_the_input(data):
    with pytest.raises(InputError, match="inside the BIDS folder"):
        checked_plan(config_of(data, output=str(data / "study")))
    config = config_of(data, output=str(data / "study/derivatives/coupleflow"))
    assert checked_plan(config).settings == parse_settings(config)


def test_an_unknown_line_frequency_must_be_set(data, tmp_path):
    shutil.copytree(data / "study", tmp_path / "study")
    sidecar = tmp_path / "study/sub-2/eeg/sub-2_task-rest_eeg.json"
    sidecar.write_text(json.dumps(json.loads(sidecar.read_text()) | {"PowerLineFrequency": "n/a"}))
    config = config_of(data, cohorts__study__bids=str(tmp_path / "study"))
    with pytest.raises(InputError, match=r"sub-2_task-rest.*cleaning\.line_hz"):
        checked_plan(config)
    assert len(checked_plan(config | {"cleaning": {"line_hz": 60}}).recordings) == 9


def test_one_person_in_both_groups_is_a_pair(data, tmp_path):
    write_eeg_cohort(tmp_path, dict.fromkeys("abcd", "x"), seed=2, task="open")
    write_eeg_cohort(tmp_path, dict.fromkeys("abc", "x"), seed=3, task="closed")
    config = config_of(
        data,
        cohorts__study={"bids": str(tmp_path), "task": ["open", "closed"]},
        contrasts__c={"entity": "task", "case": "closed", "control": "open"},
    )
    assert "3 cases, 4 controls; 3 subjects are in both" in next(describe(checked_plan(config)))


def test_a_reference_with_a_copy_of_a_study_recording_is_refused(data, tmp_path):
    shutil.copytree(data / "healthy", tmp_path / "healthy")
    write_eeg_cohort(tmp_path / "healthy", {"renamed": "control"})
    with pytest.raises(InputError, match="holds the same data as sub-0_task-rest of"):
        checked_plan(config_of(data, cohorts__healthy__bids=str(tmp_path / "healthy")))


def test_without_a_reference_the_components_fit_the_smallest_fold(data):
    plan = checked_plan(config_of(data, multistage={}))
    assert "each fold finds 4 components" in "".join(describe(plan))
    assert {cohort for cohort, _ in plan.recordings} == {"study"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"covariates": "group"}, r"group \(control, patient\), determine the group"),
        ({"covariates": "participant_id"}, "5 free terms for 6 subjects"),
        ({"blocks": "group"}, "no block has both cases and controls"),
        ({"clinical_scores": "score"}, "3 cases have a value in 'score'. It needs 4"),
    ],
)
def test_designs_that_can_show_nothing_are_refused(data, changes, message):
    config = config_of(data)
    config["contrasts"]["c"] |= changes
    with pytest.raises(InputError, match=message):
        checked_plan(config)


def test_the_papers_config_is_hundreds_of_jobs_with_an_estimate(tmp_path):
    info = seated_head("ctf275", 1000.0, np.random.default_rng(0))
    info["line_freq"] = 50
    mne.io.RawArray(np.zeros((274, 20_000)), info).save(tmp_path / "one_raw.fif")
    for number in range(34):
        link = tmp_path / f"data/study/sub-{number}/meg/sub-{number}_task-rest_meg.fif"
        link.parent.mkdir(parents=True)
        link.symlink_to(tmp_path / "one_raw.fif")
    # Only the first of HCP's runs is opened before the jobs start.
    raw, rng = mne.io.read_raw_fif(tmp_path / "one_raw.fif"), np.random.default_rng(0)
    write_hcp_subject(tmp_path / "data/hcp/100", raw, kept_trials(raw, rng), 0, rng)
    for path in [path for path in (tmp_path / "data/hcp/100").rglob("*") if path.is_file()]:
        for number in range(101, 195):
            stub = (
                tmp_path
                / "data/hcp"
                / str(path.relative_to(tmp_path / "data/hcp")).replace("100", str(number))
            )
            stub.parent.mkdir(parents=True, exist_ok=True)
            stub.write_text(f"MATLAB file of {number}")
    rows = "".join(f"sub-{n}\t{('patient', 'control')[n % 2]}\n" for n in range(34))
    (tmp_path / "data/study/participants.tsv").write_text("participant_id\tgroup\n" + rows)

    config = yaml.safe_load((CLONE / "config/papers/siems2022.yaml").read_text())
    code, printed = snakemake(tmp_path, config, "-n", "--cores", "8")
    assert code == 0, printed
    assert "17 cases, 17 controls" in printed
    assert re.search(r"Estimate for the whole study: \d,\d00 core-hours .* GB of disk", printed)
    shards = re.findall(r"rule multistage_shard:.*?threads: (\d).*?runtime=(\d+)", printed, re.S)
    assert 100 < len(shards) < 1000
    assert np.mean([int(threads) > 1 for threads, _ in shards]) > 0.9
    assert all(int(minutes) < 8 * 60 for _, minutes in shards)
