"""Read one square matrix, as people and their programs save it."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from coupleflow.arrays import Floats
from coupleflow.encoding import decoded
from coupleflow.errors import InputError, listing, reading

_GAPS = ("", "n/a", "na", "nan", "null", "none", "-", "#n/a", "#num!", "#div/0!")
# What pandas, R and MATLAB write in place of names.
_COUNTER = re.compile(r"(?:V|X|Var|Row)?(\d+)(?:\.0*)?")
# Of the largest edge. Rounding to a few digits can part the two triangles by this much.
_ASYMMETRY = 2e-3

Rows = list[list[str]]


@dataclass(frozen=True)
class Matrix:
    """A symmetric matrix with zeros on the diagonal, and the names of its nodes."""

    values: Floats
    # Empty if the file has none.
    names: tuple[str, ...]

    @property
    def is_named(self) -> bool:
        return bool(self.names) and not _are_counters(self.names)


def read_matrix(path: Path) -> Matrix:
    names: tuple[str, ...] = ()
    with reading(path, "Save it as a plain array of numbers, or as TSV."):
        if path.suffix.lower() == ".npy":
            values = _from_array(path, np.load(path, allow_pickle=False))
        else:
            values, names = _from_text(path, _cells(decoded(path, path.read_bytes())[0]))
    return Matrix(_symmetric(path, values, names or range(1, len(values) + 1)), names)


def _from_array(path: Path, array: np.ndarray) -> Floats:
    array = np.squeeze(array)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise InputError(f"{path} has the shape {array.shape}. Save one square matrix in it.")
    if np.iscomplexobj(array) and array.imag.any():
        raise InputError(f"{path} is complex. Save its magnitude, or that of its imaginary part.")
    return array.real.astype(np.float64)


def _cells(text: str) -> Rows:
    lines = re.split(r"\r\n|\r|\n", text.rstrip(" \r\n"))
    lines = [line for line in lines if line.strip(" ") and not re.match(r"sep=.$|# ", line)]
    # Where a comma parts the cells, it cannot be a decimal one too, unless they are quoted.
    body = "\n".join(lines[1:])
    has_decimal_commas = re.search(r"\d,\d+ +-?\d+,\d", body)
    for delimiter in "\t;" if has_decimal_commas else "\t;,":
        if delimiter in body:
            rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            return [[cell.strip() for cell in row] for row in rows]
    return [*csv.reader(map(str.strip, lines), delimiter=" ", skipinitialspace=True)]


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", ".").replace("−", "-").replace("∞", "inf"))
    except ValueError:
        return np.nan if cell.casefold() in _GAPS else None


def _are_counters(cells: tuple[str, ...] | list[str]) -> bool:
    numbers = [int(match[1]) if (match := _COUNTER.fullmatch(cell)) else -9 for cell in cells]
    return numbers in ([*range(len(cells))], [*range(1, len(cells) + 1)])


def _are_names(cells: list[str]) -> bool:
    """Return whether the cells name nodes.

    Either most are words, or all are different whole numbers, as an atlas's codes are.
    """
    are_codes = all(cell.isdigit() for cell in cells) and len(set(cells)) == len(cells)
    return are_codes or _are_counters(cells) or 2 * [*map(_number, cells)].count(None) > len(cells)


def _from_text(path: Path, rows: Rows) -> tuple[Floats, tuple[str, ...]]:
    width = max((column + 1 for row in rows for column, cell in enumerate(row) if cell), default=0)
    if len(rows) < 2 or not width:
        raise InputError(f"{path} holds no matrix. Save it with one row of the matrix per line.")
    # A spreadsheet may add empty rows, but an upper triangle may end in one of its own.
    most_rows = 2 if rows[1][0] else width + bool(rows[0][0])
    while len(rows) > most_rows and not any(rows[-1]):
        rows = rows[:-1]
    first = [cell for cell in rows[0] if cell]
    header = first[1 - len(rows) :]
    has_header = len(header) == len(rows) - 1 and _are_names(header)
    has_header &= len(rows) > width or not rows[0][0] or None in map(_number, first)
    # R's header has no cell above the rows' names.
    has_header |= len(first) == len(rows) - 1 == width - 1 and _are_counters(first)
    columns, rows = (header, rows[1:]) if has_header else ([], rows)
    row_names = [row[0] for row in rows]
    has_row_names = _are_names(row_names) and (width > len(rows) or None in map(_number, row_names))
    values = _values(path, [row[has_row_names:] for row in rows], has_header)
    return _in_one_order(path, values, columns, row_names if has_row_names else [])


def _values(path: Path, rows: Rows, has_header: bool) -> Floats:
    size, lengths = len(rows), [len(row) for row in rows]
    if lengths == [*range(size, 0, -1)]:  # an upper triangle, moved to the left
        rows = [[""] * index + row for index, row in enumerate(rows)]
    elif (
        any(cell for row in rows for cell in row[size:])
        or max(lengths) < size - 1
        or (set(lengths) == {size - 1})
    ):
        raise InputError(
            f"{path} has {size} rows and {max(lengths)} columns of numbers. Save a square matrix."
        )
    values = np.full((size, size), np.nan)
    for index, row in enumerate(rows):
        try:
            values[index, : len(row)] = row[:size]
        except ValueError:
            numbers = [*map(_number, row[:size])]
            if None in numbers:
                raise InputError(
                    f"{path}, row {index + 1 + has_header}, holds {row[numbers.index(None)]!r}, "
                    "which is no number. Mend it."
                ) from None
            values[index, : len(numbers)] = numbers
    return values


def _in_one_order(
    path: Path, values: Floats, columns: list[str], rows: list[str]
) -> tuple[Floats, tuple[str, ...]]:
    names = rows if rows and (not columns or _are_counters(columns)) else columns
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"{path} names {listing(twice, 3)} twice. Give each node its own name.")
    if columns and rows and sorted(rows) == sorted(columns):
        return values[[*map(rows.index, names)]][:, [*map(columns.index, names)]], tuple(names)
    if columns and rows and not (_are_counters(columns) or _are_counters(rows)):
        # R makes the columns' names fit its syntax.
        stripped = [
            [re.sub(r"\W|^X(?=\d)", "", name) for name in axis_names]
            for axis_names in (columns, rows)
        ]
        if stripped[0] != stripped[1]:
            odd = sorted(set(columns) ^ set(rows))
            raise InputError(
                f"{path} has other names beside its rows than above its columns: "
                f"{listing(odd, 4)}. Make them the same."
            )
        names = rows
    return values, tuple(names)


def _symmetric(path: Path, values: Floats, names: range | tuple[str, ...]) -> Floats:
    """Return the symmetric matrix, or refuse the values.

    A triangle with nothing but zeros or gaps takes the other's values.
    """
    a, b = np.triu_indices(len(values), 1)
    upper, lower = values[a, b], values[b, a]
    is_blank = [not np.any(np.isfinite(triangle) & (triangle != 0)) for triangle in (upper, lower)]
    upper, lower = (lower if is_blank[0] else upper), (upper if is_blank[1] else lower)
    if (gaps := ~np.isfinite(upper + lower)).any():
        edge = gaps.argmax()
        raise InputError(
            f"{path} has no finite value between the nodes {names[a[edge]]} and {names[b[edge]]}. "
            "Fill it in, take the node out of all matrices, or list the subject under exclude."
        )
    if not len(upper) or not np.ptp(upper + lower) + np.ptp(upper):
        raise InputError(f"{path} has the same value on all edges. Is it the right file?")
    if (difference := np.abs(upper - lower)).max() > _ASYMMETRY * np.abs(upper).max():
        edge = difference.argmax()
        raise InputError(
            f"{path} is not symmetric: between the nodes {names[a[edge]]} and {names[b[edge]]} it "
            f"has {upper[edge]:.4g} and {lower[edge]:.4g}. Save an undirected measure, or one "
            "triangle."
        )
    symmetric = np.zeros(values.shape)
    symmetric[a, b] = symmetric[b, a] = (upper + lower) / 2
    return symmetric
