"""Assemble the report: one HTML file that needs nothing else, and its figures beside it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jinja2
import yaml

from coupleflow.report.applications import application_section
from coupleflow.report.baselines import is_known
from coupleflow.report.citations import Citations
from coupleflow.report.erpac import erpac_section
from coupleflow.report.figures import house_style
from coupleflow.report.gallery import Gallery
from coupleflow.report.multimetric import multimetric_section
from coupleflow.report.multistage import multistage_section
from coupleflow.report.parafac import parafac_section
from coupleflow.report.recordings import (
    balance_rows,
    cohort_table,
    recording_page,
    stimulation_page,
)
from coupleflow.report.richclub import richclub_section
from coupleflow.settings.study import Settings
from coupleflow.storage.atomic import atomic_path
from coupleflow.storage.hdf5 import package_versions, require_made_with
from coupleflow.storage.tables import write_table
from coupleflow.tables import table_of

# Gives the templates their `section`, from an entry's name, the settings, and the entry's files.
Builder = Callable[[str, Settings, dict[str, str], Gallery], dict[str, Any]]

# By each analysis's key in the config. Its templates are summary.html, details.html and
# methods.html in the folder of that name.
_ANALYSES: dict[str, Builder] = {
    "multistage": multistage_section,
    "multimetric": multimetric_section,
    "richclub": richclub_section,
    "erpac": erpac_section,
    "parafac": parafac_section,
    "apply": application_section,
}


def write_report(
    outputs: Mapping[str, str], overview: Mapping[str, Any], inputs: Mapping[str, Sequence[str]]
) -> None:
    """`inputs` lists each analysis's files under `<analysis>_<kind>`, one per entry."""
    settings = Settings.model_validate(_without_none(overview["settings"]))
    stored = [path for paths in inputs.values() for path in paths if path.endswith(".h5")]
    require_made_with(stored, overview["settings"])
    recordings = [recording_page(*each) for each in overview["recordings"]]
    stimulated = [stimulation_page(*each) for each in overview["stimulated"]]
    contrasts = {
        name: own | {"balance": balance_rows(own, recordings)}
        for name, own in overview["contrasts"].items()
    }
    with atomic_path(outputs["figures"]) as draft, house_style():
        draft.mkdir()
        gallery = Gallery(draft.parent, draft.name)
        sections = [
            build(
                name, settings, _files_of(analysis, index, inputs), gallery.within(analysis, name)
            )
            | {"analysis": analysis, "name": name}
            for analysis, build in _ANALYSES.items()
            for index, name in enumerate(settings.entries_of(analysis))
        ]
        page = _render(
            {
                **overview,
                "contrasts": contrasts,
                "recordings": recordings,
                "stimulated": stimulated,
                "wholes": _wholes(overview["recordings"], recordings),
            },
            settings,
            sections,
        )
    write_table(outputs["recordings"], cohort_table(recordings + stimulated))
    rows = [{"contrast": name} | row for name, own in contrasts.items() for row in own["balance"]]
    write_table(outputs["balance"], table_of(rows, ("contrast", "trait", "cases", "controls", "p")))
    with atomic_path(outputs["page"]) as draft:
        draft.write_text(page, encoding="utf-8")


def _wholes(listed: Sequence[Any], pages: Sequence[Any]) -> list[Any]:
    """One page per recording, though each of its conditions has one."""
    pairs = zip(listed, pages, strict=True)
    return [*{files["decisions"]: page for (*_, files, _), page in pairs}.values()]


def _render(study: Mapping[str, Any], settings: Settings, sections: list[dict[str, Any]]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("coupleflow.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "percent": lambda share: f"{100 * share:.0f}%",
        "series": _series,
        "plain": "{:g}".format,
        "p_value": lambda p: f"{p:.2g}" if is_known(p) else "not tested",
    }
    environment.tests["significant"] = lambda p: is_known(p) and p <= 0.05
    resolved = settings.model_dump(mode="json", exclude_none=True)
    return environment.get_template("page.html").render(
        {**study, "settings": settings},
        sections=sections,
        citations=Citations(),
        config=yaml.safe_dump(resolved, sort_keys=False, allow_unicode=True),
        versions=package_versions(),
    )


def _series(items: Sequence[object]) -> str:
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def _without_none(section: Mapping[str, Any]) -> dict[str, Any]:
    """In a config a bare key switches a section on, whereas here None means that it is off."""
    given = {key: value for key, value in section.items() if value is not None}
    return {key: _without_none(own) if isinstance(own, dict) else own for key, own in given.items()}


def _files_of(owner: str, index: int, inputs: Mapping[str, Sequence[str]]) -> dict[str, str]:
    prefix = f"{owner}_"
    return {
        key.removeprefix(prefix): paths[index]
        for key, paths in inputs.items()
        if key.startswith(prefix)
    }
