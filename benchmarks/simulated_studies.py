"""Run the whole workflow on simulated recordings whose truth is known.

    python benchmarks/simulated_studies.py results/simulated

One study's groups differ only through age. It is analysed with and without that covariate, and
under random groupings. Another has a true difference; its model classifies a second cohort.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml

from coupleflow.simulation.bids import write_study
from coupleflow.simulation.design import Design
from coupleflow.storage.tables import read_json, read_table, write_table
from coupleflow.workflow.environment import tune_for_short_jobs

SECONDS, GROUPINGS = 60, 8
GROUPS = {"column": "group", "case": "patient", "control": "control"}
STAGES = {
    "cleaning": {"low_components": 30, "high_components": 10},
    "sources": {"count": 150},
    "coupling": {"min_hz": 8, "max_hz": 27},
}
BUDGET = {"components": 6, "bags": 2000, "permutations": 39, "edges": {"permutations": 99}}


def simulated(folder: Path, design: Design) -> Path:
    if not folder.exists():
        write_study(folder, design)
    return folder


def run(folder: Path, config: dict) -> dict[str, dict]:
    path = folder.with_suffix(".yaml")
    path.write_text(yaml.safe_dump({"output": str(folder)} | STAGES | config))
    command = [sys.executable, "-m", "coupleflow", "run", str(path), "--quiet", "all"]
    subprocess.run(command, check=True)
    return {file.parent.name: read_json(file) for file in folder.glob("*/*/summary.json")}


def describe(name: str, summary: dict) -> None:
    low, high = summary["balanced_accuracy_interval"]
    found = f", {summary['n_significant']} significant" if "n_significant" in summary else ""
    print(f"{name}: {summary['balanced_accuracy']:.2f} ({low:.2f} to {high:.2f}){found}")


def age(folder: Path) -> None:
    design = Design(17, 17, 0, SECONDS, effect=0, age_gap=24, age_effect=1, seed=1)
    study = simulated(folder / "age-data", design) / "study"
    table, rng = read_table(study / "participants.tsv"), np.random.default_rng(0)
    names = [f"random{index}" for index in range(GROUPINGS)]
    if names[0] not in table:
        table |= {name: rng.permutation(table["group"]) for name in names}
        write_table(study / "participants.tsv", table)
    contrasts = {"ignored": GROUPS, "adjusted": GROUPS | {"covariates": ["age"]}}
    contrasts |= {name: GROUPS | {"column": name} for name in names}
    config = {"cohorts": {"study": {"bids": str(study)}}, "contrasts": contrasts}
    summaries = run(folder / "age", config | {"multistage": BUDGET | {"folds": 10}})
    describe("Age ignored", summaries["ignored"])
    describe("Age as a covariate", summaries["adjusted"])
    accuracies = [summaries[name]["balanced_accuracy"] for name in names]
    print(
        f"{GROUPINGS} random groupings: {np.mean(accuracies):.2f} "
        f"(SE {np.std(accuracies, ddof=1) / GROUPINGS**0.5:.2f}), "
        f"{sum(summaries[name]['n_significant'] > 0 for name in names)} with a finding"
    )


def transfer(folder: Path) -> None:
    def config(name: str, seed: int) -> dict:
        data = simulated(folder / f"{name}-data", Design(10, 10, 0, SECONDS, seed=seed))
        return {"cohorts": {"study": {"bids": str(data / "study")}}, "contrasts": {"c": GROUPS}}

    describe(
        "First cohort", run(folder / "first", config("first", 2) | {"multistage": BUDGET})["c"]
    )
    model = {"model": str(folder / "first/multistage/c/model.h5"), "contrast": "c"}
    second = run(folder / "second", config("second", 3) | {"apply": {"c": model}})
    describe("Its model on the second", second["c"])


if __name__ == "__main__":
    tune_for_short_jobs()
    age(Path(sys.argv[1]))
    transfer(Path(sys.argv[1]))
