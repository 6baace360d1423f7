"""Checks of a contrast's design, for every analysis that classifies."""

import numpy as np

from coupleflow.cohorts.contrasts import Contrast
from coupleflow.errors import InputError, listing
from coupleflow.stats.scaling import regress_out

FEWEST_PER_GROUP = 3


def group_sizes(contrast: Contrast) -> str:
    return f"{len(contrast.subjects(True))} cases and {len(contrast.subjects(False))} controls"


def check_design(contrast: Contrast) -> None:
    key, grouping = f"contrasts.{contrast.name}", contrast.grouping
    if grouping.smaller_group < FEWEST_PER_GROUP:
        raise InputError(
            f"{key} has {group_sizes(contrast)}. Each group needs {FEWEST_PER_GROUP} or more."
        )
    if not set(grouping.stratum[grouping.is_case]) & set(grouping.stratum[~grouping.is_case]):
        raise InputError(
            f"{key}.blocks: no block has both cases and controls, so the groups cannot be told "
            "from the blocks. Choose a coarser column, or none."
        )
    covariates = listing(contrast.traits.covariates.describe(), 4)
    terms = np.linalg.matrix_rank(grouping.covariates - grouping.covariates[0]) if covariates else 0
    if terms > grouping.people / 2:
        raise InputError(
            f"{key}.covariates, {covariates}, have {terms} free terms for {grouping.people} "
            "subjects. Use at most half as many terms as subjects."
        )
    if regress_out(grouping.is_case[:, None].astype(float), grouping.covariates).std() < 1e-6:
        raise InputError(
            f"{key}.covariates, {covariates}, determine the group, so nothing would be left to "
            "find. Take out the one that mirrors it."
        )
