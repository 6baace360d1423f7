"""Assemble the report: one HTML file that needs nothing else, and its figures beside it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from coupleflow.report.entry import Entry
from coupleflow.report.explorer import shared_by_explorers
from coupleflow.report.figures import house_style
from coupleflow.report.recordings import (
    address_pictures,
    balance_rows,
    cohort_table,
    recording_page,
    stimulation_page,
)
from coupleflow.report.reliability import reliability_section
from coupleflow.report.rendering import render_page
from coupleflow.report.subjects import subject_dots
from coupleflow.storage.atomic import atomic_path
from coupleflow.storage.hdf5 import package_versions
from coupleflow.storage.tables import write_table
from coupleflow.study.analyses import ANALYSES
from coupleflow.study.settings import parse_settings
from coupleflow.tables import table_of
from coupleflow.workflow.settings import StudySettings


def write_report(outputs: Mapping[str, str], overview: Mapping[str, Any]) -> None:
    settings = parse_settings(_without_none(overview["settings"]))
    recordings = [recording_page(*each) for each in overview["recordings"]]
    stimulated = [stimulation_page(*each) for each in overview["stimulated"]]
    contrasts = {
        name: own | {"balance": balance_rows(own, recordings)}
        for name, own in overview["contrasts"].items()
    }
    filled_in = settings.model_dump(mode="json", exclude_none=True)
    values = {
        **overview,
        "settings": settings,
        "contrasts": contrasts,
        "recordings": recordings,
        "stimulated": stimulated,
        "wholes": _wholes(overview["recordings"], recordings),
        "config": yaml.safe_dump(filled_in, sort_keys=False, allow_unicode=True),
        "has_linked_pictures": address_pictures(
            recordings + stimulated, Path(outputs["page"]).parent
        ),
        "versions": package_versions(),
    }
    with atomic_path(outputs["figures"]) as draft, house_style():
        draft.mkdir()
        sections = [_section(settings, contrasts, draft, *each) for each in overview["results"]]
        has_explorers = any("explorer" in own for own in sections)
        values |= {
            "sections": sections,
            "shared_by_explorers": has_explorers and shared_by_explorers(),
        }
        if files := overview["reliability"]:
            entry = Entry(
                "reliability", None, {}, files, draft.parent, f"{draft.name}/quality/reliability"
            )
            values["reliability"] = reliability_section(entry)
        page = render_page(values, {key: own.templates for key, own in ANALYSES.items()})
    write_table(outputs["recordings"], cohort_table(recordings + stimulated + overview["imported"]))
    rows = [{"contrast": name} | row for name, own in contrasts.items() for row in own["balance"]]
    write_table(outputs["balance"], table_of(rows, ("contrast", "trait", "cases", "controls", "p")))
    with atomic_path(outputs["page"]) as draft:
        draft.write_text(page, encoding="utf-8")


def _section(
    settings: StudySettings,
    contrasts: Mapping[str, Any],
    figures: Path,
    analysis: str,
    name: str,
    files: Mapping[str, str],
) -> dict[str, Any]:
    """Return what an analysis's templates know as `section`."""
    own, folder = settings.analyses[analysis], f"{figures.name}/{analysis}/{name}"
    entry = Entry(name, own, settings.contrasts, files, figures.parent, folder)
    shared = {"summary": entry.summary, "groups": settings.contrasts.get(name)}
    # A saved model has no baselines, and its entry need not be a contrast.
    is_held_out = "baselines" in entry.summary and name in contrasts
    shared["subjects"] = (
        subject_dots(files["predictions"], contrasts[name]) if is_held_out else None
    )
    return (
        shared
        | ANALYSES[analysis].module("report").section(entry)
        | {"analysis": analysis, "name": name}
    )


def _wholes(listed: Sequence[Any], pages: Sequence[Any]) -> list[Any]:
    """Return one page per recording, though each of its conditions has one."""
    pairs = zip(listed, pages, strict=True)
    return [*{files["decisions"]: page for (*_, files, _), page in pairs}.values()]


def _without_none(section: Mapping[str, Any]) -> dict[str, Any]:
    """In a config a bare key switches a section on, whereas here None means that it is off."""
    given = {key: value for key, value in section.items() if value is not None}
    return {key: _without_none(own) if isinstance(own, dict) else own for key, own in given.items()}
