"""What a saved model says about new subjects, as a table and a summary."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import expit, logit

from coupleflow.errors import InputError
from coupleflow.stats.accuracy import accuracy_summary, prediction_columns
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.relabeling import p_of_fixed_calls
from coupleflow.storage.hdf5 import kind_of, stored_field
from coupleflow.tables import Table
from coupleflow.workflow.saved import Classified


def analysis_of(path: str) -> str:
    """Return the name of the analysis that saved a model."""
    analysis, _, kind = kind_of(path).partition("-")
    if kind != "model" or stored_field(path, "entity") is None:
        raise InputError(f"{path} is not a model that classifies. Name a contrast's model.h5.")
    return analysis


def outcome(
    path: str, classified: Classified, rows: Mapping[str, Any]
) -> tuple[Table, dict[str, Any]]:
    """Return the table of predictions and the summary, with an accuracy if there are labels."""
    distance, is_case = classified.distance, rows["is_case"]
    table = prediction_columns(rows["subject"], is_case, distance)
    table["condition"] = rows["condition"]
    summary = {
        **{group: stored_field(path, group) for group in ("case", "control")},
        **classified.about,
        "n_predicted_case": int(np.sum(distance > 0)),
        "n_predicted_control": int(np.sum(distance <= 0)),
    }
    if classified.log_odds is not None:
        table["probability"] = expit(classified.log_odds + logit(rows["prevalence"]))
        summary["prevalence"] = rows["prevalence"]
    if is_case is None:
        return table, summary
    if "probability" in table:
        summary["brier_score"] = float(np.mean((table["probability"] - is_case) ** 2))
    grouping = Grouping.of(is_case, rows["subject"])
    p = p_of_fixed_calls(grouping, distance)
    # None of these subjects trained the model.
    return table, summary | accuracy_summary(grouping, distance, p, design_effect=1)
