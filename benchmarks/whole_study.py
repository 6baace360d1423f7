"""A whole study against a plain MNE script, and how it scales with the number of recordings.

    python benchmarks/whole_study.py BIDS FOLDER [ratio] [scaling] [dry-run] [page]

BIDS is a cohort of EDF recordings with the 10-20 names. All work is done inside FOLDER.
"""

import os
import re
import shutil
import sys
import time
from pathlib import Path

import yaml
from playwright.sync_api import sync_playwright
from timing import Usage, usage_of

from coupleflow.workflow.environment import tune_for_short_jobs

SETTINGS = {"sources": {"count": 200}, "coupling": {"min_hz": 2.8, "max_hz": 27}}


def rotated(edf: bytes, by: int) -> bytes:
    """Start at a later record, since coupleflow refuses two recordings that are the same."""
    start, records = int(edf[184:192]), int(edf[236:244])
    cut = start + by % records * ((len(edf) - start) // records)
    return edf[:start] + edf[cut:] + edf[start:cut]


def study_of(count: int, bids: Path, folder: Path) -> Path:
    """Write a study and return its config. Beyond the cohort's size, recordings are used again."""
    root, originals = folder / f"bids-{count}", sorted(bids.glob("sub-*/eeg"))
    for stale in (root, folder / f"output-{count}"):
        shutil.rmtree(stale, ignore_errors=True)
    for number in range(count):
        turn, original = number // len(originals), originals[number % len(originals)]
        eeg_folder = root / f"sub-{number:04d}" / "eeg"
        eeg_folder.mkdir(parents=True)
        for path in original.iterdir():
            content = path.read_bytes()
            name = path.name.replace(original.parent.name, eeg_folder.parent.name)
            (eeg_folder / name).write_bytes(
                rotated(content, turn) if path.suffix == ".edf" else content
            )
    config = {"output": f"output-{count}", "cohorts": {"study": {"bids": root.name}}} | SETTINGS
    (folder / f"{count}.yaml").write_text(yaml.safe_dump(config))
    return folder / f"{count}.yaml"


def run(config: Path, *options: str) -> Usage:
    command = [sys.executable, "-m", "coupleflow", "run", config.name, "--cores", "2", *options]
    return usage_of(command, config.parent)


def ratio(bids: Path, folder: Path, count: int = 40) -> None:
    """Compare two runs with the plain script. The first finds an empty cache, as when installed."""
    os.environ["XDG_CACHE_HOME"] = str(folder / "cache")
    shutil.rmtree(folder / "cache", ignore_errors=True)
    first = run(study_of(count, bids, folder))
    recordings = sorted(map(str, folder.glob(f"bids-{count}/*/eeg/*.edf")))
    (folder / "plain").mkdir(exist_ok=True)
    script = str(Path(__file__).resolve().with_name("plain_script.py"))
    plain = usage_of([sys.executable, script, "plain", *recordings], folder)
    later = run(study_of(count, bids, folder))
    print(f"Plain script: {plain.cpu_seconds / count:.2f} CPU-s per recording")
    for name, usage in (("First run", first), ("Later run", later)):
        hours = float(re.findall(r"([\d.]+) core-hours", usage.printed)[0])
        print(
            f"{name}: {usage.cpu_seconds / count:.2f} CPU-s per recording, "
            f"{plain.cpu_seconds / usage.cpu_seconds:.1f}x; {usage.seconds:.0f} s; "
            f"{usage.printed.count(chr(10))} lines; "
            f"estimate {3600 * hours / usage.cpu_seconds:.2f}x"
        )


def scaling(bids: Path, folder: Path) -> None:
    for count in (40, 400):
        usage = run(study_of(count, bids, folder))
        print(
            f"{count} recordings: {usage.cpu_seconds / count:.2f} CPU-s and "
            f"{usage.seconds / count:.2f} s each; {usage.megabytes:.0f} MB in all processes; "
            f"{usage.printed.count(chr(10))} lines"
        )


def dry_run(bids: Path, folder: Path) -> None:
    config = study_of(1000, bids, folder)
    for name in ("First", "Second"):
        usage = run(config, "--dry-run")
        print(
            f"{name} dry run of 1,000 recordings: {usage.seconds:.1f} s, {usage.megabytes:.0f} MB"
        )


def page(bids: Path, folder: Path, count: int = 1000) -> None:
    """Time how long Chromium takes to show the report, beside a page with only its first line."""
    config = study_of(count, bids, folder)
    rows = (f"sub-{number:04d}\t{'ab'[number % 2]}\n" for number in range(count))
    (folder / f"bids-{count}/participants.tsv").write_text(
        "participant_id\tgroup\n" + "".join(rows)
    )
    analysis = {
        "contrasts": {"odd": {"column": "group", "case": "a", "control": "b"}},
        "stacking": {"folds": 2, "repeats": 1, "permutations": 0},
    }
    config.write_text(config.read_text() + yaml.safe_dump(analysis))
    run(config)
    (folder / "bare.html").write_text("<h1>coupleflow report</h1>")
    for path in (folder / "bare.html", folder / f"output-{count}/report.html"):
        shown, loaded = sorted(_seconds_to_show(path) for _ in range(5))[2]
        size = path.stat().st_size / 1e6
        print(f"{path.name}, {size:.1f} MB: first screen in {shown:.2f} s, all in {loaded:.2f} s")


def _seconds_to_show(path: Path) -> tuple[float, float]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab, started = browser.new_page(), time.perf_counter()
        tab.goto(path.as_uri())
        loaded = time.perf_counter() - started
        painted = "performance.getEntriesByName('first-contentful-paint')[0]?.startTime"
        return tab.wait_for_function(painted).json_value() / 1000, loaded


PARTS = {"ratio": ratio, "scaling": scaling, "dry-run": dry_run, "page": page}

if __name__ == "__main__":
    tune_for_short_jobs()  # for the plain script too
    for part in sys.argv[3:] or PARTS:
        PARTS[part](Path(sys.argv[1]), Path(sys.argv[2]).resolve())
