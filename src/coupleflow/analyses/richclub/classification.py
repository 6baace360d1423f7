"""Select features by their Laplacian scores, and classify subjects whom that never saw."""

import numpy as np
from numpy.typing import NDArray

from coupleflow.settings.richclub import RichClubSettings
from coupleflow.stats.boundary import confounds_of, held_out_distance
from coupleflow.stats.folds import numbered_split
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.scaling import Scaling, standardise
from coupleflow.stats.seeds import generator

CLASSIFIERS = ("svm", "knn", "all_features", "power", "confounds")
_CUT_OFF_LEVEL = 0.05
STAND_INS = 3


def laplacian_scores(
    values: NDArray[np.float64], labelings: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """On the graph that joins each group's subjects with equal weights (He et al. 2005), a score
    is the share of the variance that lies within the groups. Low is good; a constant has 1."""
    centred, cases = values - values.mean(axis=0), labelings.sum(axis=-1, keepdims=True)
    between = (labelings @ centred) ** 2 * len(values) / (cases * (len(values) - cases))
    total = np.sum(centred**2, axis=0)
    return 1 - between / np.where(total > 1e-12, total, np.inf)


def select(
    values: NDArray[np.float64], grouping: Grouping, permutations: int, rng: np.random.Generator
) -> tuple[NDArray[np.intp], NDArray[np.float64], float]:
    """The features to use, the best first; all scores; and the cut-off, which the best score of
    5% of the relabelings passes. If no feature does, the best few that vary stand in."""
    table = grouping.within_pairs(standardise(values, grouping.covariates))
    labelings = grouping.true_and_shuffled(rng, permutations)
    scores = laplacian_scores(table, labelings)
    cut_off = float(np.sort(scores.min(axis=1))[int(_CUT_OFF_LEVEL * len(scores))]) - 1e-12
    order = np.argsort(scores[0], kind="stable")
    varying = order[np.ptp(table[:, order], axis=0) > 1e-6]
    return varying[: np.sum(scores[0] < cut_off) or STAND_INS], scores[0], cut_off


def nearest_neighbours(
    values: NDArray[np.float64], grouping: Grouping, tested: NDArray[np.bool_], count: int
) -> NDArray[np.float64]:
    """The vote from −1 to 1, with both groups weighted alike. All who tie with the k-th vote."""
    known = grouping[~tested]
    table = Scaling.fit(values[~tested], known.covariates).apply(values, grouping.covariates)
    distance = np.linalg.norm(table[tested, None] - table[~tested], axis=2)
    reach = np.sort(distance, axis=1)[:, min(count, len(known)) - 1, None]
    votes = (distance <= reach + 1e-9) * known.weights
    return np.round(votes @ np.where(known.is_case, 1, -1) / votes.sum(axis=1), 12)


def outer_splits(
    grouping: Grouping, settings: RichClubSettings, seed: int
) -> list[NDArray[np.bool_]]:
    """With a fold for each subject, every repeat would be the same."""
    folds = min(settings.folds, grouping.people)
    repeats = settings.repeats if folds < grouping.people else 1
    return [numbered_split(grouping, folds, number, seed) for number in range(folds * repeats)]


def cross_validate(
    values: NDArray[np.float64],
    log_power: NDArray[np.float64],
    quality: NDArray[np.float64],
    grouping: Grouping,
    settings: RichClubSettings,
    seed: int,
) -> tuple[dict[str, NDArray[np.float64]], NDArray[np.bool_], NDArray[np.bool_]]:
    """Each classifier's distances (repeat, row); the features used (split, feature); and whether
    they passed the cut-off."""
    splits, folds = outer_splits(grouping, settings, seed), min(settings.folds, grouping.people)
    distances = np.zeros((len(CLASSIFIERS), len(splits) // folds, len(grouping)))
    is_used, passed = np.zeros((len(splits), values.shape[1]), bool), np.zeros(len(splits), bool)
    for number, tested in enumerate(splits):
        rng = generator(seed, "laplacian", number)
        columns, scores, cut_off = select(
            values[~tested], grouping[~tested], settings.selection_permutations, rng
        )
        is_used[number, columns], passed[number] = True, scores.min() < cut_off
        own = distances[:, number // folds]
        # Where nothing varies, the distances stay 0.
        if len(columns):
            own[:3, tested] = [
                held_out_distance(values[:, columns], grouping, tested),
                nearest_neighbours(values[:, columns], grouping, tested, settings.neighbours),
                held_out_distance(values, grouping, tested),
            ]
        own[3, tested] = held_out_distance(log_power, grouping, tested)
        own[4, tested] = held_out_distance(*confounds_of(grouping, quality), tested)
    return dict(zip(CLASSIFIERS, distances, strict=True)), is_used, passed
