"""One split's part in each classifier's accuracy, with the true labels and with shuffled ones.

The labelings share the harmonised measures, their ranks and the baselines' Gram matrices. Each
chooses its own strongest edges and grows its own trees, without the elimination and the tuning.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from coupleflow.arrays import Floats, Mask, Singles
from coupleflow.stats.adjustment import Adjustment
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.relabeling import accuracy_share, padded_with_nan, true_and_shuffled_orders
from coupleflow.stats.scaling import Scaling

from .boosting import untuned_log_odds
from .cohort import Cohort
from .edge_tests import FEWEST_CANDIDATES


def relabelled_accuracy_shares(final: Cohort, tested: Mask, count: int, seed: int) -> Floats:
    """Return the split's share in each accuracy, as (n_classifiers, n_labelings).

    All splits have the same labelings, and the true one comes first.
    """
    grouping, table = final.grouping, final.values.reshape(len(tested), -1)
    orders = true_and_shuffled_orders(grouping, count, seed)
    groupings = [grouping.relabelled(order) for order in orders]
    strongest = _strongest(final.values[~tested], [labeling[~tested] for labeling in groupings])
    boosted = [
        accuracy_share(
            labeling.is_case, tested, _log_odds(table[:, columns], labeling, tested, seed)
        )
        for labeling, columns in zip(groupings, strongest, strict=True)
    ]
    simpler = [
        baseline.accuracy_shares(tested, true_and_shuffled_orders(baseline.grouping, count, seed))
        for baseline in final.baselines.values()
    ]
    return padded_with_nan([np.array(boosted), *simpler])


def _strongest(values: Singles, groupings: list[Grouping]) -> NDArray[np.intp]:
    """Return, for each labeling, the features whose ranks follow it best.

    `values` is (n_rows, n_measures, n_edges).
    """
    labelings = np.array(
        [
            Adjustment.of(grouping).residuals(grouping.is_case[:, None])[:, 0]
            for grouping in groupings
        ],
        np.float32,
    )
    strata, edges = Adjustment.of(groupings[0].without_covariates), values.shape[2]
    sizes, places = [], []
    for measure, measure_values in enumerate(values.swapaxes(0, 1)):
        ranks = strata.residuals(rankdata(measure_values, axis=0)).astype(np.float32)
        size = np.abs(labelings @ ranks) / np.maximum(np.linalg.norm(ranks, axis=0), 1e-6)
        best = _largest(size)
        sizes.append(np.take_along_axis(size, best, axis=1))
        places.append(measure * edges + best)
    return np.sort(np.take_along_axis(np.hstack(places), _largest(np.hstack(sizes)), axis=1))


def _largest(sizes: Singles) -> NDArray[np.intp]:
    count = min(FEWEST_CANDIDATES, sizes.shape[1])
    return np.argpartition(sizes, -count, axis=1)[:, -count:]


def _log_odds(values: Singles, grouping: Grouping, tested: Mask, seed: int) -> Floats:
    features, covariates = values.astype(np.float64), grouping.covariates
    features = Scaling.fit(features[~tested], covariates[~tested]).apply(features, covariates)
    return untuned_log_odds(features.astype(np.float32), grouping, tested, seed)
