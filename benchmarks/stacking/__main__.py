"""Measure the figures of docs/stacking.md. It prints tables."""

import argparse
from importlib import import_module
from pathlib import Path

import mne

PARTS = ("cohorts", "published", "simulated", "scale")

parser = argparse.ArgumentParser("python -m stacking", description=__doc__)
parser.add_argument("data", type=Path, help="holds the BIDS folders moscow and perak")
parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
parser.add_argument("--output", type=Path, default=Path("results/stacking"))
given = parser.parse_args()
if missing := [own for own in ("moscow", "perak") if not (given.data / own).is_dir()]:
    parser.error(f"{given.data} lacks {', '.join(missing)}; see docs/validation.md")

mne.set_log_level("error")
given.output.mkdir(parents=True, exist_ok=True)
for part in given.only:
    import_module(f"stacking.{part}").run(given.data.resolve(), given.output.resolve())
