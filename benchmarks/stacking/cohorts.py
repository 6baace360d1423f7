"""Stacking with its defaults on the real cohorts, beside the peer in the same folds."""

from pathlib import Path

import numpy as np

from coupleflow.analyses.stacking.method.splits import repeated_folds
from coupleflow.errors import Problems
from coupleflow.stats.accuracy import balanced_accuracy
from coupleflow.study.plan import find_plan
from coupleflow.study.settings import parse_settings
from stacking import peer
from stacking.studies import CONTRASTS, config_of, run_study, summary_of


def run(data: Path, output: Path) -> None:
    for cohort in CONTRASTS:
        config = config_of(data, cohort, {"stacking": {}})
        run_study(config, output)
        plan = find_plan(parse_settings(config), Problems())
        frequencies, recordings = (
            plan.settings.coupling.frequencies,
            plan.cohorts["study"].recordings,
        )
        peer_matrices = {
            recording: peer.matrices_of(recording.path, frequencies) for recording in recordings
        }
        for name, contrast in plan.contrasts.items():
            summary, grouping = summary_of(output, cohort, "stacking", name), contrast.grouping
            figures = {"stacking": summary["balanced_accuracy"]}
            figures |= {
                view: result["balanced_accuracy"] for view, result in summary["views"].items()
            }
            figures |= summary["baselines"]
            folds = repeated_folds(grouping, plan.settings.stacking, plan.settings.seed)
            for kind in peer_matrices[recordings[0]]:
                matrices = np.array(
                    [peer_matrices[recording][kind] for recording in contrast.recordings]
                )
                distance = np.zeros((len(folds), len(grouping)))
                for row, tested in zip(distance, folds, strict=True):
                    row[tested] = peer.distances(matrices, grouping.is_case, tested)
                repeats = distance.reshape(summary["repeats"], -1, len(grouping)).sum(axis=1)
                figures[f"peer on {kind}"] = balanced_accuracy(grouping, repeats)
            figures |= {key: summary[key] for key in ("coupling_gain", "coupling_gain_p")}
            print(
                cohort,
                name,
                *(f"{key} {figure:.3f}" for key, figure in figures.items()),
                sep="\n  ",
            )
            for key in ("balanced_accuracy_interval", "coupling_gain_interval"):
                print(f"  {key}", np.round(summary[key], 2), flush=True)
