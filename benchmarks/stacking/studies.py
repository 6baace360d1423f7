"""The real studies, through the workflow."""

import json
import subprocess
import sys
from pathlib import Path

import yaml

STAGES = {"sources": {"count": 200}, "coupling": {"min_hz": 2.8, "max_hz": 27}}
_DEPRESSION = {"column": "group", "case": "depressed", "control": "control", "condition": "closed"}
CONTRASTS = {
    "moscow": {"schizophrenia": {"column": "group", "case": "patient", "control": "control"}},
    "perak": {
        "eyes": {"entity": "task", "case": "closed", "control": "open"},
        "depression": _DEPRESSION,
    },
}


def config_of(data: Path, cohort: str, analyses: dict) -> dict:
    tasks = ["closed", "open"] if cohort == "perak" else []
    study = {
        "output": cohort,
        "cohorts": {"study": {"bids": str(data / cohort), "task": tasks}},
        "conditions": {"closed": {"task": "closed"}},
        "contrasts": CONTRASTS[cohort],
    }
    return STAGES | study | analyses


def run_study(config: dict, output: Path, *targets: str) -> None:
    (output / "study.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "coupleflow", "run", "study.yaml", *targets]
    subprocess.run(command, cwd=output, check=True, stdout=subprocess.DEVNULL)


def summary_of(output: Path, cohort: str, analysis: str, contrast: str) -> dict:
    return json.loads((output / cohort / analysis / contrast / "summary.json").read_text())
