"""What every classifying analysis reports about its held-out subjects."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from coupleflow.arrays import Floats
from coupleflow.stats.accuracy import accuracy_summary, balanced_accuracy, prediction_columns
from coupleflow.stats.baselines import BASELINES
from coupleflow.stats.grouping import Grouping
from coupleflow.tables import Table, table_of


@dataclass(frozen=True)
class HeldOut:
    grouping: Grouping
    # By classifier, the analysis's own first: (row), or (repeat, row). Positive means case.
    distances: Mapping[str, Floats]
    # Of the accuracies that were tested.
    p: Mapping[str, float]

    def summary(self) -> dict[str, Any]:
        """Return the keys of summary.json for the first classifier and for the baselines."""
        name, distance = next(iter(self.distances.items()))
        # Imported matrices lack some.
        accuracies = dict.fromkeys(BASELINES) | {
            own: balanced_accuracy(self.grouping, self.distances[own])
            for own in BASELINES
            if own in self.distances
        }
        return accuracy_summary(self.grouping, distance, self.p.get(name)) | {
            "baselines": accuracies,
            "baseline_p": {own: self.p.get(own) for own in BASELINES},
        }

    def predictions(self, **columns: Any) -> Table:
        """Return each row's distances, averaged over the repeats, with any further columns."""
        means = {name: np.atleast_2d(own).mean(axis=0) for name, own in self.distances.items()}
        first, *others = means
        table = prediction_columns(self.grouping.subject, self.grouping.is_case, means[first])
        return table | columns | {f"distance_{name}": means[name] for name in others}

    def accuracies(self) -> Table:
        return table_of(map(self._accuracy, self.distances))

    def _accuracy(self, name: str) -> dict[str, Any]:
        own = accuracy_summary(self.grouping, self.distances[name])
        low, high = own["balanced_accuracy_interval"]
        rates = ("sensitivity", "specificity", "paired_accuracy", "f1", "auc")
        return {
            "classifier": name,
            "balanced_accuracy": own["balanced_accuracy"],
            "interval_low": low,
            "interval_high": high,
            **{key: own[key] for key in rates},
            **{f"gaussian_{key}": value for key, value in own["gaussian_fit"].items()},
            "accuracy_p": self.p.get(name),
        }
