"""Faulty recordings and the user's corrections, through Snakemake."""

import re
import shutil

import pytest

from tests.helpers import read_table, rules_to_run, run, snakemake, write_eeg_cohort
from tests.workflow.test_workflow import digests

CONFIG = {
    "output": "my results",
    "cohorts": {"study": {"bids": "my data", "corrections": "my fixes.tsv"}},
    "sources": {"count": 20},
    "coupling": {"min_hz": 8, "max_hz": 10},
}
HEADER = "recording\tkind\titem\taction\tdecomposition\n"
LATER = ["coupling", "reliability", "report", "all"]


def stem(folder, subject, place="recordings"):
    return f"{folder}/my results/{place}/study/sub-{subject}/eeg/sub-{subject}_task-rest"


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """Run with a damaged header in sub-a, and samples in sub-b that only cleaning finds blank."""
    folder = tmp_path_factory.mktemp("inputs")
    root = write_eeg_cohort(folder / "my data", dict.fromkeys("abcd", "x"))
    (root / "sub-a/eeg/sub-a_task-rest_eeg.vhdr").write_bytes(bytes(300))
    samples = root / "sub-b/eeg/sub-b_task-rest_eeg.eeg"
    samples.write_bytes(bytes(samples.stat().st_size))
    (folder / "my fixes.tsv").write_text(HEADER)
    entries = [root, *root.rglob("*")]
    for path in entries:
        path.chmod(0o555)
    before = digests(root), [path.stat().st_mtime_ns for path in entries]
    outcome = snakemake(folder, CONFIG, "--cores", "2", "--keep-going")
    # As root may write anywhere, look at the folders' times too.
    assert (digests(root), [path.stat().st_mtime_ns for path in entries]) == before
    for path in entries:
        path.chmod(0o755)
    return folder, *outcome


def test_faulty_recordings_are_named_while_the_others_finish(first_run):
    folder, code, printed = first_run
    assert code == 1
    for part in (printed[:900], printed[-1500:]):
        assert "sub-a_task-rest_eeg.vhdr: it cannot be read" in part
    assert "sub-b_task-rest_eeg.vhdr: 19 of its 19 channels are bad" in printed[-1500:]
    finished = sorted(path.name[:5] for path in folder.glob("my results/**/*_coupling.h5"))
    assert finished == ["sub-c", "sub-d"]
    assert snakemake(folder, CONFIG, "-n")[0] == 1


def test_corrections_rerun_only_what_depends_on_them(first_run):
    folder = first_run[0]
    config = CONFIG | {"cohorts": {"study": CONFIG["cohorts"]["study"] | {"exclude": ["a", "b"]}}}
    run(folder, config)
    assert re.search("sub-b.*listed under exclude", (folder / "my results/report.html").read_text())

    row = next(r for r in read_table(f"{stem(folder, 'c')}_decisions.tsv") if r["item"] == "low 3")
    fixes, text = (
        folder / "my fixes.tsv",
        HEADER + f"sub-c_task-rest\tcomponent\tlow 3\tremove\t{row['decomposition']}\n",
    )
    fixes.write_text(text)
    assert re.findall(r"rule (\w+):", run(folder, config)) == [
        "correct_components",
        "filters",
        *LATER,
    ]
    corrected = read_table(f"{stem(folder, 'c', 'corrected')}_decisions.tsv")
    assert [r["cause"] for r in corrected if r["item"] == "low 3"] == ["corrected"]
    assert rules_to_run(folder, config) == []
    assert fixes.read_text() == text

    fixes.write_text(HEADER)
    assert rules_to_run(folder, config) == sorted(["filters", *LATER])
    fixes.write_text(text + "sub-d_task-rest\tchannel\tCz\tremove\n")
    assert rules_to_run(folder, config) == sorted(["bids_sidecars", "clean", "filters", *LATER])


def test_corrections_outlast_the_decomposition_that_they_were_chosen_in(tmp_path):
    write_eeg_cohort(tmp_path / "my data", {"c": "x"})
    automatic, corrected = (
        f"{stem('.', 'c', place)[2:]}_decisions.tsv" for place in ("recordings", "corrected")
    )
    fixes = tmp_path / "my fixes.tsv"
    fixes.write_text(HEADER)
    assert snakemake(tmp_path, CONFIG, automatic, "--cores", "1")[0] == 0
    row = next(row for row in read_table(tmp_path / automatic) if row["item"] == "low 1")
    # As a release wrote it, without the topography.
    released = HEADER + f"sub-c_task-rest\tcomponent\tlow 1\tremove\t{row['decomposition']}\n"
    fixes.write_text(released)
    changed = CONFIG | {"cleaning": {"highpass_hz": 0.5001}}

    def correct():
        return snakemake(tmp_path, changed, corrected, "--cores", "1")

    code, printed = correct()
    assert code == 0, printed
    assert "Put my results/logs/corrections/study.tsv in its place" in printed
    assert fixes.read_text() == released
    result = read_table(tmp_path / corrected)
    (found,) = [decision for decision in result if decision["cause"] == "corrected"]
    assert found["decomposition"] != row["decomposition"]
    assert f"low 1 of {row['decomposition']}, whose topography it has" in found["evidence"]
    completed = (tmp_path / "my results/logs/corrections/study.tsv").read_text()

    shutil.rmtree(tmp_path / "my results")
    code, printed = correct()
    assert code == 1
    assert re.search("my fixes.tsv, low 1 of .* has no topography", printed[-900:])

    fixes.write_text(completed)
    code, printed = correct()
    assert code == 0, printed
    assert "without their topography" not in printed
    assert read_table(tmp_path / corrected) == result

    fixes.write_text(completed[:-9])
    assert "low 1 of sub-c_task-rest is cut short or altered" in correct()[1]


def test_a_desc_in_a_recordings_name_is_not_taken_for_that_of_an_output(tmp_path):
    root = write_eeg_cohort(tmp_path / "data", dict(zip("abcdefgh", "xy" * 4, strict=True)))
    for path in [*root.glob("sub-a/eeg/*_task-rest_*")]:
        renamed = path.with_name(path.name.replace("_task-rest", "_task-rest_desc-preproc"))
        renamed.write_bytes(path.read_bytes().replace(b"_task-rest", b"_task-rest_desc-preproc"))
        path.unlink()
    config = {
        "cohorts": {"study": {"bids": "data"}},
        "contrasts": {"c": {"column": "group", "case": "x", "control": "y"}},
        "richclub": {"space": "regions", "bands": {"alpha": [8, 15]}},
    }
    rules = rules_to_run(tmp_path, config)
    assert [rules.count(name) for name in ("clean", "atlas_lead_field", "lead_field")] == [8, 8, 0]
