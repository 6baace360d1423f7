"""What can be known to be wrong with a multistage analysis before it starts."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from coupleflow.errors import InputError, Problems, listing
from coupleflow.settings.matching import OF_A_BASIS, require_same_making
from coupleflow.storage.multistage import BASIS
from coupleflow.workflow.design_checks import check_design, group_sizes

if TYPE_CHECKING:
    from coupleflow.workflow.multistage import ContrastPlan, MultistagePlan

_FEWEST_SCORES = 4
_INDEPENDENT = "Choose an independent cohort, or leave multistage.reference out."


def check_multistage(analysis: MultistagePlan, problems: Problems) -> None:
    with problems.collect():
        if analysis.reference:
            _check_reference_cohort(analysis)
        elif analysis.settings.reference not in (None, *analysis.plan.settings.cohorts):
            _check_saved_basis(analysis)
    for contrast in analysis.contrasts.values():
        with problems.collect():
            check_design(contrast.contrast)
            _check_folds(contrast)
            _check_bag_sizes(contrast)
            _check_clinical_scores(contrast)


def _check_reference_cohort(analysis: MultistagePlan) -> None:
    assert analysis.reference is not None
    people = {(analysis.reference.root / each).resolve() for each in analysis.reference.subjects}
    for contrast in analysis.plan.contrasts.values():
        root = analysis.plan.cohorts[contrast.cohort].root
        if both := [m.subject for m in contrast.members if (root / m.subject).resolve() in people]:
            raise InputError(
                f"multistage.reference shares {listing(dict.fromkeys(both), 3)} with the contrast "
                f"{contrast.name}. {_INDEPENDENT}"
            )
    _check_no_shared_recording(
        analysis, analysis.plan.headers.fingerprints(analysis.reference.recordings)
    )
    subjects = len(analysis.reference.subjects)
    if analysis.settings.components >= subjects:
        raise InputError(
            f"multistage.components is {analysis.settings.components}, but the {subjects} subjects "
            f"of {analysis.reference.name} give {subjects - 1} at most. Lower it."
        )


def _check_no_shared_recording(analysis: MultistagePlan, reference: Collection[str]) -> None:
    for contrast in analysis.plan.contrasts.values():
        if both := analysis.plan.headers.copies_among(contrast.recordings, reference):
            raise InputError(
                f"multistage.reference holds the same data as {listing(both, 3)} of the contrast "
                f"{contrast.name}. {_INDEPENDENT}"
            )


def _check_saved_basis(analysis: MultistagePlan) -> None:
    path = analysis.basis
    if not Path(path).is_file():
        raise InputError(
            f"multistage.reference is {analysis.settings.reference!r}, which is neither a cohort "
            f"({listing(analysis.plan.cohorts)}) nor a basis file. Name one of them."
        )
    study = analysis.plan.settings.only()
    require_same_making(BASIS.settings(path), study, OF_A_BASIS, "basis", path)
    with BASIS.open(path) as file:
        stored = file["weights"].shape[2]
    if analysis.settings.components > stored:
        raise InputError(
            f"multistage.components is {analysis.settings.components}, but {path} holds "
            f"{stored}. Lower it."
        )
    _check_no_shared_recording(analysis, set(BASIS.read(path, "recording_fingerprint", ())))


def _check_folds(own: ContrastPlan) -> None:
    name, is_case, folds = own.contrast.name, own.grouping.is_case, own.settings.folds
    sizes = group_sizes(own.contrast)
    fewest = min(np.sum(group & (own.fold != k)) for k in own.fold for group in (is_case, ~is_case))
    if fewest < 2 or (folds != "loo" and folds > own.grouping.people):
        raise InputError(
            f"multistage.folds is {folds}, which does not suit the {sizes} of contrasts.{name}. "
            "Set it to loo."
        )


def _check_bag_sizes(own: ContrastPlan) -> None:
    more = "add frequencies" if own.components < own.settings.components else "add components"
    for series in (*own.nulls.values(), *own.controls):
        if series.bag_size >= series.features:
            key = "controls.bag_sizes has" if "bag_size" in series.name else "bag_size is"
            raise InputError(
                f"multistage.{key} {series.bag_size}, but there are only {series.features} "
                f"features{' per measure' * series.name.endswith('alone')}. Lower it, or {more}."
            )


def _check_clinical_scores(own: ContrastPlan) -> None:
    for name, scores in own.contrast.traits.clinical_scores.items():
        known = [scores[each] for each in own.contrast.subjects(True) if each in scores]
        if len(known) < _FEWEST_SCORES or len(set(known)) < 2:
            raise InputError(
                f"contrasts.{own.contrast.name}.clinical_scores: {len(known)} cases have a value "
                f"in {name!r}. It needs {_FEWEST_SCORES} that are not all equal; take it out."
            )
