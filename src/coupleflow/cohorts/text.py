"""Read tables and JSON as people and spreadsheets save them."""

import csv
import io
import json
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coupleflow.encoding import decoded
from coupleflow.errors import InputError, listing
from coupleflow.settings import limits

_MISSING = ("", "n/a")
# A decimal comma is accepted where it cannot be a separator of thousands.
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+|\d+,(\d{1,2}|\d{4,}))([eE][+-]?\d{1,2})?")
# Other titles of a key column. A bare ID is none: it may be a hospital's, or count the rows.
_SYNONYMS = {"participant_id": ("participant", "subject", "subjectid")}

# Rows that are not empty, with their line numbers.
_Rows = list[tuple[int, list[str]]]


def fold(text: str) -> str:
    """Return the form in which two spellings of one word are equal."""
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".,;")


def column_key(title: str) -> str:
    """Return a key that is the same for `Trial Type` and `trial_type`."""
    return re.sub(r"[\s_-]+", "_", fold(title))


def is_missing(cell: str) -> bool:
    return fold(cell) in _MISSING


def number(cell: str) -> float | None:
    plain = cell.replace("−", "-")
    return float(plain.replace(",", ".")) if _NUMBER.fullmatch(plain) else None


@dataclass(frozen=True)
class TextTable:
    path: Path
    # The column by which its header was found.
    key: str
    header: tuple[str, ...]
    # By line number, each as long as the header.
    rows: dict[int, list[str]]
    # What had to be guessed to read it.
    notes: tuple[str, ...] = ()

    def records(self) -> dict[int, dict[str, str]]:
        """Return each line's cells under the keys of their columns, without the missing ones."""
        names = [column_key(name) for name in self.header]
        return {
            line: {
                name: cell for name, cell in zip(names, row, strict=True) if not is_missing(cell)
            }
            for line, row in self.rows.items()
        }


def read_text_table(
    path: Path, key: str, is_sidecar: bool = False, expected: Collection[str] = ()
) -> TextTable:
    """Read a table whose header is the first row with the column `key`, under any usual delimiter.

    A sidecar has no quoted cells, so a stray quote there is harmless. Words that are `expected`
    in the table tell its code page.
    """
    text, code_page = _decode(path, expected)
    rows, header_at, key_at = _find_header(path, text, key, is_sidecar)
    header_line, header = rows[header_at]
    notes = [f"is no UTF-8, and is read as {code_page}"] if code_page and not is_sidecar else []
    if header_at:
        notes.append(f"has its header in line {header_line}; the lines above are passed over")
    if fold(header[key_at]) != key:
        notes.append(f"has no column {key}; {header[key_at]!r} is taken for it")
    by_line = {}
    for line, cells in rows[header_at + 1 :]:
        if any(cells[len(header) :]):
            raise InputError(f"{path}, line {line}, has more cells than the header. Mend it.")
        if cells != header and header[key_at] in cells and key in _SYNONYMS:
            raise InputError(
                f"{path} has two different headers, in lines {header_line} and {line}, so the "
                "columns of the rows are in doubt. Make it one table."
            )
        if cells != header:
            by_line[line] = (cells + [""] * len(header))[: len(header)]
    titles = (*header[:key_at], key, *header[key_at + 1 :])
    return TextTable(path, key, titles, by_line, tuple(notes))


def _find_header(path: Path, text: str, key: str, is_sidecar: bool) -> tuple[_Rows, int, int]:
    """Return the rows, the header's index among them, and the key's index in the header."""
    for titles in ((key.replace("_", ""),), _SYNONYMS.get(key, ())):
        for rows in _split(path, text, is_sidecar):
            width = max((sum(map(bool, cells)) for _, cells in rows), default=0)
            for index, (line, cells) in enumerate(rows):
                alike = [cell for cell in cells if column_key(cell).replace("_", "") in titles]
                found = [cell for cell in alike if cell == key][:1] or alike
                is_title = width > 1 and sum(map(bool, cells)) == 1
                if len(found) > 1:
                    raise InputError(
                        f"{path}, line {line}: each of {listing(map(repr, found))} could be the "
                        f"column {key}. Give that name to the right one."
                    )
                if found and not is_title and (width > 1 or not index):
                    return rows, index, cells.index(found[0])
    raise InputError(
        f"{path} must begin with a header that has the column {key}, with tabs between the columns."
    )


def _split(path: Path, text: str, is_sidecar: bool) -> Iterator[_Rows]:
    """Yield the rows as each delimiter in turn splits them.

    One that does not occur comes last, as it gives one column.
    """
    quoting: Any = csv.QUOTE_NONE if is_sidecar else csv.QUOTE_MINIMAL
    for delimiter in sorted("\t,;", key=lambda candidate: candidate not in text):
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, quoting=quoting)
        try:
            rows = [(reader.line_num, [_trimmed(cell) for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"{path} is not a table ({error}). Save it as TSV.") from error
        yield [(line, cells) for line, cells in rows if any(cells)]


def _trimmed(cell: str) -> str:
    return re.sub(r'^"(.*)"$', r"\1", cell.strip()).strip()


def read_json_object(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(_decode(path)[0])
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Mend it.") from error
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold one JSON object. Mend it.")
    return content


def _decode(path: Path, expected: Collection[str] = ()) -> tuple[str, str | None]:
    try:
        if path.stat().st_size > limits.TABLE_BYTES:
            raise InputError(f"{path} is over {limits.TABLE_BYTES:,} bytes. Is it the right file?")
        content = path.read_bytes()
    except OSError as error:
        remedy = "Fetch it with `datalad get`" if path.is_symlink() else "Check its path and rights"
        raise InputError(f"{path} cannot be read ({error.strerror}). {remedy}.") from error
    return decoded(path, content, expected)
