"""Each held-out subject as a dot that leads to the page of its recording."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from coupleflow.storage.tables import read_table

_ROWS_OF_DOTS = 5


def subject_dots(predictions: str, contrast: Mapping[str, Any]) -> dict[str, Any]:
    """Places are in percent of the width. `contrast` is its part of the overview."""
    distance = read_table(predictions, ["participant_id"])["distance"]
    is_case, reach = np.array(contrast["is_case"]), np.abs(distance).max() or 1.0
    rank = np.empty(len(distance), int)
    for group in (is_case, ~is_case):
        rank[group] = np.argsort(np.argsort(distance[group]))
    dots = [
        {
            "subject": subject,
            "is_case": bool(is_case[at]),
            "distance": distance[at],
            "x": 50 + 47 * distance[at] / reach,
            "row": int(rank[at]) % _ROWS_OF_DOTS,
            "page": contrast["recordings"][at][0] + 1 if contrast["recordings"] else None,
        }
        for at, subject in enumerate(contrast["subject"])
    ]
    return {"dots": dots, "reach": reach}
