"""What is said about a study itself: at its start, by `check`, and in its report."""

from collections.abc import Iterator
from typing import Any

from coupleflow.cohorts.contrasts import Contrast
from coupleflow.cohorts.traits import demographics
from coupleflow.errors import listing
from coupleflow.study.plan import StudyPlan
from coupleflow.study.warnings import notes_by_recording, warnings_of
from coupleflow.workflow.bands import BandAnalysisPlan


def describe(plan: StudyPlan) -> Iterator[str]:
    """Who is compared, and who is not."""
    for name, own in plan.matrices.layouts.items():
        nodes = f"{len(own.nodes)} nodes {'with' if own.position_mm else 'without'} positions"
        yield f"Matrices of {name}: {listing(own.kinds)}; {nodes}."
    for name, contrast in plan.contrasts.items():
        cases, controls = (len(contrast.subjects(is_case)) for is_case in (True, False))
        pairs = len(contrast.grouping.pairs[0])
        paired = f"; {pairs} subjects are in both, as pairs" if pairs else ""
        yield f"Contrast {name}: {cases} cases, {controls} controls{paired}."
        if covariates := contrast.traits.covariates.describe():
            yield f"  Covariates: {', '.join(covariates)}"
        for reason in dict.fromkeys(contrast.left_out.values()):
            subjects = [subject for subject, own in contrast.left_out.items() if own == reason]
            yield f"  Left out ({reason}): {listing(subjects)}"
    yield from choices(plan)
    for name, analysis in plan.optional.items():
        yield from (f"{name}: {line}" for line in analysis.describe())


def choices(plan: StudyPlan) -> Iterator[str]:
    """What was settled in place of the config."""
    yield from map(str, plan.inherited)
    if plan.coupled and plan.inverse.reason:
        yield f"sources.inverse is {plan.inverse.method}, since {plan.inverse.reason}."


def _about_contrast(plan: StudyPlan, contrast: Contrast) -> dict[str, Any]:
    index_of, rows = {key: index for index, key in enumerate(plan.resting)}, contrast.rows()
    blocks = plan.settings.contrasts[contrast.name].blocks
    layout = plan.cohorts[contrast.cohort].layout
    return {
        "subject": rows["subject"],
        "is_case": rows["is_case"],
        "recordings": [
            [index_of[contrast.cohort, each.name] for each in member.recordings]
            for member in contrast.members
            if not layout
        ],
        "matrices": layout and layout.settings["matrices"],
        "demographics": demographics(
            plan.cohorts[contrast.cohort].participants, rows["subject"], blocks
        ),
        "datatypes": sorted({each.datatype for each in contrast.recordings}),
        "covariates": contrast.traits.covariates.describe(),
        "labelings": min(contrast.grouping.labelings, 10**9),
    }


def overview(plan: StudyPlan) -> dict[str, Any]:
    """Return all that the report says without reading a result."""
    notes = notes_by_recording(plan)
    return {
        "settings": plan.settings.only(),
        "inverse": vars(plan.inverse),
        "choices": [*choices(plan)],
        "reliability": plan.paths.reliability if plan.coupled else {},
        "recordings": [
            [*key, each.datatype, plan.resting_files(key), notes.get(key, [])]
            for key, each in plan.resting.items()
        ],
        "stimulated": [
            [*key, plan.files_of(key, plan.paths.of_tms), notes.get(key, [])]
            for key in plan.stimulated
        ],
        "imported": [
            {"cohort": cohort, "name": name, "datatype": each.datatype}
            for (cohort, name), each in plan.imported.items()
        ],
        "layouts": {name: own.settings["matrices"] for name, own in plan.matrices.layouts.items()},
        "blocks": sorted({each.condition for each in plan.resting.values() if each.condition}),
        "told": {name: [*own.describe()] for name, own in plan.optional.items()},
        "passbands": {
            name: vars(band)
            for name, own in plan.analyses.items()
            if isinstance(own, BandAnalysisPlan) and (band := own.passband())
        },
        "results": plan.result_files(),
        "warnings": warnings_of(plan),
        "cohorts": {name: len(cohort.subjects) for name, cohort in plan.cohorts.items()},
        "contrasts": {
            name: _about_contrast(plan, contrast)
            for name, contrast in plan.contrasts.items()
            if plan.recordings_of([name]).keys() <= (plan.resting | plan.imported).keys()
        },
        "left_out": [*_left_out(plan)],
    }


def _left_out(plan: StudyPlan) -> Iterator[list[str]]:
    for name, cohort in plan.cohorts.items():
        for subject in cohort.excluded:
            yield [f"cohort {name}", subject, "listed under exclude"]
    for name, contrast in plan.contrasts.items():
        for subject, reason in contrast.left_out.items():
            if subject not in plan.cohorts[contrast.cohort].excluded:
                yield [f"contrast {name}", subject, reason]
