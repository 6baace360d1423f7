"""The table of participants."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from coupleflow.cohorts.bids import subject_id
from coupleflow.cohorts.text import column_key, fold, is_missing, read_json_object, read_text_table
from coupleflow.errors import InputError, listing

ID_COLUMN = "participant_id"


@dataclass(frozen=True)
class Participants:
    path: Path
    columns: tuple[str, ...]
    rows: dict[str, list[str]]

    def column(self, name: str) -> dict[str, str | None]:
        """Return each subject's value, or None where it is missing."""
        exact = [index for index, column in enumerate(self.columns) if column == name]
        alike = [
            index
            for index, column in enumerate(self.columns)
            if column_key(column) == column_key(name)
        ]
        matches = exact or alike
        if len(matches) != 1:
            cause = "more than one" if matches else "no"
            raise InputError(
                f"{self.path} has {cause} column {name!r}. Its columns are "
                f"{listing(self.columns, 30)}."
            )
        cells = {subject: row[matches[0]] for subject, row in self.rows.items()}
        return {key: None if is_missing(cell) else cell for key, cell in cells.items()}

    def levels(self) -> dict[str, dict[str, object]]:
        """Return the categories that the JSON beside the table describes, by folded column name."""
        path = self.path.with_suffix(".json")
        described = read_json_object(path) if path.is_file() else {}
        return {
            fold(name): about["Levels"]
            for name, about in described.items()
            if isinstance(about, dict) and isinstance(about.get("Levels"), dict)
        }


def read_participants(path: Path, expected: Collection[str] = ()) -> Participants:
    """Read the table of participants. Words that are `expected` in it tell its code page."""
    if not (path.is_file() or path.is_symlink()):
        raise InputError(
            f"{path} does not exist. Name a table with a {ID_COLUMN} column under the cohort's "
            "participants, or take the groups from an entity."
        )
    table = read_text_table(path, ID_COLUMN, expected=expected)
    id_at = table.header.index(ID_COLUMN)
    rows: dict[str, list[str]] = {}
    for line, row in table.rows.items():
        if not row[id_at]:
            raise InputError(f"{path}, line {line}, has no {ID_COLUMN}. Fill it in.")
        subject = subject_id(row[id_at])
        if rows.setdefault(subject, row) != row:
            raise InputError(f"{path}, line {line}, lists {subject} again. Keep one of its rows.")
    return Participants(path, table.header, rows)
