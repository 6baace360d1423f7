"""A whole study against a plain MNE script, and how it scales with the number of recordings.

    python benchmarks/whole_study.py BIDS FOLDER [ratio] [scaling] [dry-run]

BIDS is a cohort of EDF recordings with the 10-20 names. All work is done inside FOLDER.
"""

import os
import re
import shutil
import sys
from pathlib import Path

import yaml
from timing import Usage, usage_of

from coupleflow.workflow.environment import tune_for_short_jobs

SETTINGS = {"sources": {"count": 200}, "coupling": {"min_hz": 2.8, "max_hz": 27}}


def rotated(edf: bytes, by: int) -> bytes:
    """Start at a later record, since coupleflow refuses two recordings that are the same."""
    start, records = int(edf[184:192]), int(edf[236:244])
    cut = start + by % records * ((len(edf) - start) // records)
    return edf[:start] + edf[cut:] + edf[start:cut]


def study_of(count: int, bids: Path, folder: Path) -> Path:
    """Return its config. Beyond the cohort's size, its recordings are used again."""
    root, originals = folder / f"bids-{count}", sorted(bids.glob("sub-*/eeg"))
    for stale in (root, folder / f"output-{count}"):
        shutil.rmtree(stale, ignore_errors=True)
    for number in range(count):
        turn, original = number // len(originals), originals[number % len(originals)]
        own = root / f"sub-{number:04d}" / "eeg"
        own.mkdir(parents=True)
        for path in original.iterdir():
            content = path.read_bytes()
            name = path.name.replace(original.parent.name, own.parent.name)
            (own / name).write_bytes(rotated(content, turn) if path.suffix == ".edf" else content)
    config = {"output": f"output-{count}", "cohorts": {"study": {"bids": root.name}}} | SETTINGS
    (folder / f"{count}.yaml").write_text(yaml.safe_dump(config))
    return folder / f"{count}.yaml"


def run(config: Path, *options: str) -> Usage:
    command = [sys.executable, "-m", "coupleflow", "run", config.name, "--cores", "2", *options]
    return usage_of(command, config.parent)


def ratio(bids: Path, folder: Path, count: int = 40) -> None:
    """The first run finds an empty cache, as after an installation."""
    os.environ["XDG_CACHE_HOME"] = str(folder / "cache")
    shutil.rmtree(folder / "cache", ignore_errors=True)
    first = run(study_of(count, bids, folder))
    recordings = sorted(map(str, folder.glob(f"bids-{count}/*/eeg/*.edf")))
    (folder / "plain").mkdir(exist_ok=True)
    script = str(Path(__file__).resolve().with_name("plain_script.py"))
    plain = usage_of([sys.executable, script, "plain", *recordings], folder)
    later = run(study_of(count, bids, folder))
    print(f"Plain script: {plain.cpu_seconds / count:.2f} CPU-s per recording")
    for name, own in (("First run", first), ("Later run", later)):
        hours = float(re.findall(r"([\d.]+) core-hours", own.printed)[0])
        print(
            f"{name}: {own.cpu_seconds / count:.2f} CPU-s per recording, "
            f"{plain.cpu_seconds / own.cpu_seconds:.1f}x; {own.seconds:.0f} s; "
            f"{own.printed.count(chr(10))} lines; estimate {3600 * hours / own.cpu_seconds:.2f}x"
        )


def scaling(bids: Path, folder: Path) -> None:
    for count in (40, 400):
        own = run(study_of(count, bids, folder))
        print(
            f"{count} recordings: {own.cpu_seconds / count:.2f} CPU-s and "
            f"{own.seconds / count:.2f} s each; {own.megabytes:.0f} MB in all processes; "
            f"{own.printed.count(chr(10))} lines"
        )


def dry_run(bids: Path, folder: Path) -> None:
    config = study_of(1000, bids, folder)
    for name in ("First", "Second"):
        own = run(config, "--dry-run")
        print(f"{name} dry run of 1,000 recordings: {own.seconds:.1f} s, {own.megabytes:.0f} MB")


PARTS = {"ratio": ratio, "scaling": scaling, "dry-run": dry_run}

if __name__ == "__main__":
    tune_for_short_jobs()  # for the plain script too
    for part in sys.argv[3:] or PARTS:
        PARTS[part](Path(sys.argv[1]), Path(sys.argv[2]).resolve())
