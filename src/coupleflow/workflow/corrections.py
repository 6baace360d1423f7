"""Keep alive the corrections of components whose rows have no topography.

Such a row names a decomposition by its bits alone. Before a run can replace the results that hold
that decomposition, their topographies go into a completed copy of the user's table, among the logs.
Jobs fall back on that copy. The decomposition's name fixes each topography, so the copy can only
turn an error into the result that the completed table gives in any folder.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from coupleflow.cleaning.matching import UnclearCorrectionError
from coupleflow.cleaning.records import Decision
from coupleflow.cleaning.topography import is_intact
from coupleflow.cohorts.bids import Recording
from coupleflow.cohorts.corrections import Correction
from coupleflow.cohorts.text import column_key, fold, read_text_table
from coupleflow.errors import InputError
from coupleflow.storage.tables import write_table
from coupleflow.workflow.paths import for_recording
from coupleflow.workflow.plan import Plan

# By the recording's name, the decomposition's name and the component.
Topographies = dict[tuple[str, str, str], str]


def complete_tables(plan: Plan) -> list[str]:
    """Write the copy of each table that lacks topographies, and return warnings that say so."""
    warnings = []
    for name, cohort in plan.cohorts.items():
        lacking = {
            (recording.name, row["decomposition"], row["item"]): recording
            for recording in plan.cleaned_recordings(name)
            for row in plan.corrections_of(name, recording.name, of_components=True)
            if "topography" not in row
        }
        if not lacking:
            continue
        table, copy = str(cohort.settings.corrections), _copy_path(plan.paths.logs, name)
        known = _read_copy(copy)
        for recording in {lacking[key] for key in lacking.keys() - known.keys()}:
            known |= _in_results(plan, name, recording)
        warning = (
            f"Warning: {table} corrects {len(lacking)} of the components without their topography, "
            "so those rows may not hold on another machine or after other settings."
        )
        if found := len(lacking.keys() & known.keys()):
            with suppress(OSError):  # the run itself names a folder that cannot be written to
                _write_copy(Path(table).expanduser(), copy, known)
                warning += f" Put {copy} in its place, which has {found} of them filled in."
        if found < len(lacking):
            warning += (
                " Copy what is missing from the decisions tables after this run. If one has no "
                "such column, delete it and run again on the machine that made it."
            )
        warnings.append(warning)
    return warnings


def corrections_of_job(snakemake: Any, rows: list[Correction]) -> list[Decision]:
    """Return a job's corrections, with the topographies that only the table's copy has."""
    cohort, name = snakemake.wildcards["cohort"], snakemake.wildcards["name"]
    logs = snakemake.log[0].rpartition(f"/{snakemake.rule}/{cohort}/")[0]
    corrections = [Decision(**row) for row in rows]
    if all(row.topography for row in corrections if row.kind == "component"):
        return corrections
    known = _read_copy(_copy_path(logs, cohort))
    return [
        replace(
            row, topography=row.topography or known.get((name, row.decomposition, row.item), "")
        )
        for row in corrections
    ]


@contextmanager
def naming_the_table(snakemake: Any) -> Iterator[None]:
    """Add the table's path to an error about its rows. As a param it would enter the receipt."""
    try:
        yield
    except UnclearCorrectionError as error:
        table = snakemake.config["cohorts"][snakemake.wildcards["cohort"]]["corrections"]
        raise InputError(f"in {table}, {error}") from error


def _copy_path(logs: str, cohort: str) -> Path:
    return Path(logs, "corrections", f"{cohort}.tsv")


def _key(row: dict[str, str]) -> tuple[str, str, str]:
    return row.get("recording", ""), fold(row.get("decomposition", "")), fold(row.get("item", ""))


def _read_copy(path: Path) -> Topographies:
    try:
        rows = read_text_table(path, "recording").records().values()
    except InputError:  # there is none yet, or it is damaged
        return {}
    cells = {_key(row): fold(row.get("topography", "")) for row in rows}
    return {key: cell for key, cell in cells.items() if is_intact(cell)}


def _write_copy(table: Path, copy: Path, known: Topographies) -> None:
    original = read_text_table(table, "recording")
    rows = [{"topography": known.get(_key(row), "")} | row for row in original.records().values()]
    columns = [*map(column_key, original.header), "topography"]
    write_table(copy, {column: [row.get(column, "") for row in rows] for column in columns})


def _in_results(plan: Plan, cohort: str, recording: Recording) -> Topographies:
    """Return the topographies that the output folder holds of a recording, outdated or not."""
    from coupleflow.cleaning.files import CLEANING, read_decisions  # slow to import

    paths, found = plan.paths, {}
    for pattern in (paths.cleaning, paths.corrected[paths.cleaning]):
        with suppress(InputError, OSError):
            cleaning = CLEANING.load(for_recording(pattern, cohort, recording))
            for item, cell in cleaning.topographies.items():
                found[recording.name, cleaning.decomposition, item] = cell
    with suppress(OSError, ValueError, TypeError):
        for row in read_decisions(for_recording(paths.tms_files["decisions"], cohort, recording)):
            if is_intact(row.topography):
                found[recording.name, row.decomposition, row.item] = row.topography
    return found
