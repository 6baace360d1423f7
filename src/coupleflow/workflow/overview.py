"""What is said about a study itself: at its start, by `check`, and in its report."""

from collections.abc import Iterator
from typing import Any

from coupleflow.cohorts.contrasts import Contrast
from coupleflow.cohorts.traits import demographics
from coupleflow.errors import listing
from coupleflow.workflow.analyses import analyses_of
from coupleflow.workflow.costs import Cost
from coupleflow.workflow.plan import Plan
from coupleflow.workflow.warnings import notes_by_recording, warnings_of


def describe(plan: Plan) -> Iterator[str]:
    """Who is compared, and who is not."""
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
    for name, analysis in analyses_of(plan).items():
        yield from (f"{name}: {line}" for line in analysis.describe())


def all_costs(plan: Plan) -> dict[str, list[Cost]]:
    return {"recordings": plan.costs()} | {
        name: own.costs() for name, own in analyses_of(plan).items()
    }


def _about_contrast(plan: Plan, contrast: Contrast) -> dict[str, Any]:
    index_of, rows = {key: index for index, key in enumerate(plan.resting)}, contrast.rows()
    blocks = plan.settings.contrasts[contrast.name].blocks
    return {
        "subject": rows["subject"],
        "is_case": rows["is_case"],
        "recordings": [
            [index_of[contrast.cohort, each.name] for each in member.recordings]
            for member in contrast.members
        ],
        "demographics": demographics(
            plan.cohorts[contrast.cohort].participants, rows["subject"], blocks
        ),
        "datatypes": sorted({each.datatype for each in contrast.recordings}),
        "covariates": contrast.traits.covariates.describe(),
        "labelings": min(contrast.grouping.labelings, 10**9),
    }


def overview(plan: Plan) -> dict[str, Any]:
    """For the report."""
    notes = notes_by_recording(plan)
    return {
        "settings": plan.settings.only(),
        "recordings": [
            [*key, each.datatype, plan.files_for_report(key), notes.get(key, [])]
            for key, each in plan.resting.items()
        ],
        "stimulated": [
            [*key, plan.files_of(key, plan.paths.of_tms), notes.get(key, [])]
            for key in plan.stimulated
        ],
        "blocks": sorted({each.condition for each in plan.resting.values() if each.condition}),
        "told": {name: [*own.describe()] for name, own in analyses_of(plan).items()},
        "passbands": {
            name: vars(band) for name, own in analyses_of(plan).items() if (band := own.passband())
        },
        "warnings": warnings_of(plan),
        "cohorts": {name: len(cohort.subjects) for name, cohort in plan.cohorts.items()},
        "contrasts": {
            name: _about_contrast(plan, contrast)
            for name, contrast in plan.contrasts.items()
            if plan.recordings_of([name]).keys() <= plan.resting.keys()
        },
        "left_out": [
            [f"cohort {name}", subject, "listed under exclude"]
            for name, cohort in plan.cohorts.items()
            for subject in cohort.excluded
        ]
        + [
            [f"contrast {name}", subject, reason]
            for name, contrast in plan.contrasts.items()
            for subject, reason in contrast.left_out.items()
            if subject not in plan.cohorts[contrast.cohort].excluded
        ],
    }
