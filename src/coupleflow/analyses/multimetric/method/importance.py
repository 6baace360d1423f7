"""Which edges and regions the held-out predictions rest on."""

import numpy as np

from coupleflow.arrays import Singles
from coupleflow.tables import Table, place_columns, table_of

from .records import Edges, Splits

SHOWN = 15


def _uses(splits: Splits) -> dict[int, list[tuple[Singles, Singles]]]:
    """Return the SHAP values and z-scores of all rows, per feature and split that kept it."""
    uses: dict[int, list[tuple[Singles, Singles]]] = {}
    for split, slot in zip(*np.nonzero(splits.feature >= 0), strict=True):
        use = splits.shap[split, :, slot], splits.value[split, :, slot]
        uses.setdefault(int(splits.feature[split, slot]), []).append(use)
    return uses


def importance_tables(splits: Splits, edges: Edges) -> dict[str, Table]:
    """Tabulate the SHAP values by feature, subject and region.

    A split that did not keep a feature gives it a SHAP value of 0.
    """
    uses, predictions = _uses(splits), np.isfinite(splits.distance[:, 0]).sum()
    importance = {
        feature: float(np.nansum([np.abs(shap) for shap, _ in feature_uses]) / predictions)
        for feature, feature_uses in uses.items()
    }
    ranking = np.array(sorted(importance, key=lambda feature: -importance[feature]))
    measure, edge = np.divmod(ranking, edges.z.shape[1])
    ends = np.array(np.triu_indices(len(edges.region), 1))[:, edge]
    mean_shap = np.array([importance[feature] for feature in ranking])
    per_region = sum(np.bincount(end, mean_shap, len(edges.region)) for end in ends) / 2
    return {
        "shap": {
            "rank": np.arange(len(ranking)) + 1,
            "measure": edges.measure[measure],
            "region_a": edges.region[ends[0]],
            "region_b": edges.region[ends[1]],
            "mean_abs_shap": mean_shap,
            "share_of_splits": [len(uses[feature]) / len(splits.feature) for feature in ranking],
            "z": edges.z[measure, edge],
        },
        "shap_values": table_of(
            {"rank": rank, "participant_id": edges.subject[row], "shap": shap[row], "z": value[row]}
            for rank, feature in enumerate(ranking[:SHOWN], 1)
            for shap, value in uses[feature]
            for row in np.flatnonzero(np.isfinite(shap))
        ),
        "regions": {
            "region": edges.region,
            "mean_abs_shap": per_region,
            **place_columns(edges.position_mm, "_mm"),
        },
    }
