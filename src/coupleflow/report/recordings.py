"""What the report says about each recording, and about how alike the groups are."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from coupleflow.cleaning.files import CLEANING, quality_of, quality_of_subjects, read_decisions
from coupleflow.cleaning.records import Decision
from coupleflow.coupling.files import COUPLING
from coupleflow.report.figures import png_uri
from coupleflow.sources.files import LEAD_FIELD
from coupleflow.stats.balance import compare
from coupleflow.stats.grouping import Grouping
from coupleflow.tables import Table
from coupleflow.tms.files import EPOCHS

# More recordings would make the page slow to open, and too large for a mail.
_MOST_EMBEDDED = 150
_QUALITY = {
    "clean_seconds": "clean time (s)",
    "removed_components": "removed components",
    "bad_channels": "bad channels",
}


def recording_page(
    cohort: str, name: str, datatype: str, files: Mapping[str, str], notes: Sequence[str]
) -> dict[str, Any]:
    cleaning, decisions = CLEANING.load(files["cleaning"]), read_decisions(files["decisions"])
    return {
        "cohort": cohort,
        "name": name,
        "datatype": datatype,
        "anatomy": LEAD_FIELD.read(files["lead_field"], "method", None)
        if "lead_field" in files
        else None,
        "was_cleaned_here": "cleaning" in CLEANING.settings(files["cleaning"]),
        "bands": len(cleaning.band),
        "channels": len(cleaning.channel),
        "seconds": cleaning.samples / cleaning.sampling_hz,
        **quality_of(cleaning),
        "rank": int(cleaning.rank.min()),
        "windows": int(COUPLING.read(files["coupling"], "windows", None)[0])
        if "coupling" in files
        else None,
        "corrections": sum(each.cause == "corrected" for each in decisions),
        "notes": "; ".join([*notes, *_gaps(decisions)]),
        "decisions": _noteworthy(decisions),
        "pictures": {key: files[key] for key in ("quality", "alignment") if key in files},
    }


def stimulation_page(
    cohort: str, name: str, files: Mapping[str, str], notes: Sequence[str]
) -> dict[str, Any]:
    decisions = read_decisions(files["decisions"])
    removed = Counter(
        each.kind for each in decisions if each.action == "removed" and each.cause != "unused"
    )
    pulses = np.isfinite(EPOCHS.read(files["epochs"], "pulse_s", None)).sum(axis=1)
    return {
        "cohort": cohort,
        "name": name,
        "datatype": "eeg",
        "channels": len(EPOCHS.read(files["epochs"], "channel", None)) - removed["channel"],
        "bad_channels": removed["channel"],
        "removed_components": removed["component"],
        "sampling_hz": EPOCHS.read(files["epochs"], "sampling_hz", None),
        "pulses_from": EPOCHS.read(files["epochs"], "method", None),
        "single_trials": int(np.sum(pulses == 1)),
        "train_trials": int(np.sum(pulses > 1)),
        "removed_trials": removed["trial"],
        "notes": "; ".join(notes),
        "decisions": _noteworthy(decisions),
        "pictures": {"evoked": files["picture"]},
    }


def address_pictures(pages: Sequence[dict[str, Any]], folder: Path) -> bool:
    """Put the pictures into the pages, or if they are many, their addresses from the report's
    folder. Returns whether it was the latter."""
    are_many = len(pages) > _MOST_EMBEDDED
    for page in pages:
        page["pictures"] = {
            key: quote(os.path.relpath(path, folder))
            if are_many
            else png_uri(Path(path).read_bytes())
            for key, path in page["pictures"].items()
        }
    return are_many


def _gaps(decisions: Sequence[Decision]) -> list[str]:
    gaps = [each for each in decisions if (each.kind, each.cause) == ("segment", "missing")]
    seconds = sum((each.stop_s or 0) - (each.start_s or 0) for each in gaps)
    return [f"{seconds:.3g} s hold NaN"] if gaps else []


def _noteworthy(decisions: Sequence[Decision]) -> list[Decision]:
    return [
        each
        for each in decisions
        if each.action == "removed" or each.cause in ("corrected", "borderline")
    ]


def cohort_table(pages: Sequence[Mapping[str, Any]]) -> Table:
    columns = dict.fromkeys(
        key for page in pages for key in page if key not in ("decisions", "pictures")
    )
    return {key: [page.get(key) for page in pages] for key in columns}


def balance_rows(
    contrast: Mapping[str, Any], pages: Sequence[Mapping[str, Any]]
) -> list[dict[str, Any]]:
    """`contrast` is its part of the overview, whose `recordings` count into the pages."""
    subjects = [[pages[index] for index in own] for own in contrast["recordings"]]
    quality = quality_of_subjects(subjects)
    traits = {title: quality[key].tolist() for key, title in _QUALITY.items() if subjects}
    grouping = Grouping.of(contrast["is_case"], contrast["subject"])
    return [
        {"trait": trait, **vars(balance)}
        for trait, values in (traits | contrast["demographics"]).items()
        if (balance := compare(values, grouping))
    ]
