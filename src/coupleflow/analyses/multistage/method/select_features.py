"""Feature selection for a table that is already in memory."""

import os
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from coupleflow.stats.grouping import Grouping

from ..settings import NULLS, BaggingSettings, Null
from .bagging import Bagging
from .sample import Sample
from .schedule import null_series
from .scores import tally_here
from .selection import Selection, select
from .svm.leave_one_out import check_subjects

# All features' scores are pooled, so these resolve the smallest p that FDR can ask for.
_PERMUTATIONS = 100


def select_features(
    X: ArrayLike,
    y: ArrayLike,
    null: Null = "shadow",
    bags: int | Literal["auto"] = "auto",
    repeats: int | None = None,
    seed: int = 0,
) -> Selection:
    """Find the features that help a linear SVM to tell two groups apart, at an FDR of 5%.

    Random bags of 10 features are classified with leave-one-out. A feature's score is the share of
    its bags in the most accurate quarter (Siems et al. 2022). It uses all cores.

    Parameters
    ----------
    X : array-like, shape (n_subjects, n_features)
        More than 10 features. They are standardised.
    y : array-like, shape (n_subjects,)
        0 or 1 for each subject, with 2 subjects or more in each group.
    null : {"shadow", "permutation"}, default="shadow"
        What the scores are tested against: those of shuffled copies of the features, or those under
        relabelings.
    bags : int or "auto", default="auto"
        The number of bags in each repeat. "auto" gives each score a Monte-Carlo error of 0.01.
    repeats : int, optional
        The number of sets of shadows (by default 20) or of relabelings (100). If there are no more
        distinct relabelings, each is used once.
    seed : int, default=0
        The seed of the bags and of the null.

    Returns
    -------
    Selection
        It has `score`, `p`, `q` and `significant`, each of shape (n_features,).

    Raises
    ------
    ValueError
        If an input is not as described, or not finite.
    """
    table, labels = np.asarray(X, np.float64), np.asarray(y)
    check_subjects(table, labels)
    if null not in NULLS:
        raise ValueError(f'null must be "shadow" or "permutation", not {null!r}')
    rounds = {} if repeats is None else {"shadow_repeats": repeats, "permutations": repeats}
    try:
        settings = BaggingSettings.model_validate(
            {"bags": bags, "permutations": _PERMUTATIONS} | rounds
        )
    except ValidationError:
        raise ValueError(
            f'bags must be "auto" or a positive whole number, not {bags!r}, and repeats None or '
            f"such a number, not {repeats!r}"
        ) from None
    if table.shape[1] <= settings.bag_size:
        raise ValueError(f"X needs more features than the {settings.bag_size} of one bag")
    sample = Sample(table, Grouping.of(labels == 1), np.ones(len(table), np.int64))
    return select_in(sample, null, settings, seed, _usable_cores())


def select_in(
    sample: Sample, null: Null, settings: BaggingSettings, seed: int, threads: int = 1
) -> Selection:
    series = null_series(null, settings, sample.values.shape[1], 0, sample.grouping)
    scores = tally_here(Bagging(sample, series, seed), settings.top_share, threads).score[0]
    return select(null, scores, settings.fdr, series.is_exhaustive)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
