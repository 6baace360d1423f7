"""The published analyses of resting data on the same cohorts, each in its own folds."""

from pathlib import Path

from stacking.studies import CONTRASTS, config_of, run_study, summary_of

# `make steadiness` has multistage. No p is asked for, as relabelings change no accuracy.
ANALYSES = {
    "richclub": {"accuracy_permutations": 0, "repeats": 20},
    "multimetric": {"accuracy_permutations": 0, "repeats": 1},
}


def run(data: Path, output: Path) -> None:
    for analysis, settings in ANALYSES.items():
        for cohort, (name, *_) in CONTRASTS.items():
            config = config_of(data, cohort, {analysis: settings | {"contrasts": name}})
            run_study(config, output, f"{cohort}/{analysis}/{name}/summary.json")
            summary = summary_of(output, cohort, analysis, name)
            figures = {analysis: summary["balanced_accuracy"]} | summary["baselines"]
            print(cohort, *(f"{key} {figure:.3f}" for key, figure in figures.items()), flush=True)
