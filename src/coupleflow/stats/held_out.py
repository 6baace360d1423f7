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
    """The held-out predictions of an analysis's classifiers.

    Attributes
    ----------
    grouping : Grouping
        The design of the rows.
    distances : mapping of str to ndarray, shape (n_rows,) or (n_repeats, n_rows)
        By classifier, the main one first. Positive means case.
    p : mapping of str to float
        The p of each accuracy that was tested.
    """

    grouping: Grouping
    distances: Mapping[str, Floats]
    p: Mapping[str, float]

    def summary(self) -> dict[str, Any]:
        """Describe the main classifier and the baselines for summary.json.

        Returns
        -------
        dict
            The keys of `accuracy_summary`, with `baselines` and `baseline_p`.
        """
        name, distance = next(iter(self.distances.items()))
        # Imported matrices lack some.
        accuracies = dict.fromkeys(BASELINES) | {
            baseline: balanced_accuracy(self.grouping, self.distances[baseline])
            for baseline in BASELINES
            if baseline in self.distances
        }
        return accuracy_summary(self.grouping, distance, self.p.get(name)) | {
            "baselines": accuracies,
            "baseline_p": {baseline: self.p.get(baseline) for baseline in BASELINES},
        }

    def predictions(self, **columns: Any) -> Table:
        """Tabulate each row's distances, averaged over the repeats.

        Parameters
        ----------
        **columns : array-like, shape (n_rows,)
            Further columns.

        Returns
        -------
        Table
            The content of predictions.tsv.
        """
        means = {
            name: np.atleast_2d(distance).mean(axis=0) for name, distance in self.distances.items()
        }
        first, *others = means
        table = prediction_columns(self.grouping.subject, self.grouping.is_case, means[first])
        return table | columns | {f"distance_{name}": means[name] for name in others}

    def accuracies(self) -> Table:
        """Tabulate each classifier's accuracy.

        Returns
        -------
        Table
            The content of accuracies.tsv, with one row per classifier.
        """
        return table_of(map(self._accuracy, self.distances))

    def _accuracy(self, name: str) -> dict[str, Any]:
        summary = accuracy_summary(self.grouping, self.distances[name])
        low, high = summary["balanced_accuracy_interval"]
        rates = ("sensitivity", "specificity", "paired_accuracy", "f1", "auc")
        return {
            "classifier": name,
            "balanced_accuracy": summary["balanced_accuracy"],
            "interval_low": low,
            "interval_high": high,
            **{key: summary[key] for key in rates},
            **{f"gaussian_{key}": value for key, value in summary["gaussian_fit"].items()},
            "accuracy_p": self.p.get(name),
        }
