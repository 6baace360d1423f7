"""Tables as named columns."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Table = dict[str, Any]


def table_of(rows: Iterable[Mapping[str, Any]], columns: Sequence[str] = ()) -> Table:
    """Turn rows into a table. `columns` is the header of a table that may have no rows."""
    table: Table = {name: [] for name in columns}
    for row in rows:
        for name, value in row.items():
            table.setdefault(name, []).append(value)
    return table


def stacked(tables: Iterable[Table], columns: Sequence[str] = ()) -> Table:
    rows = (row for table in tables for row in rows_of(table))
    return table_of(rows, columns)


def rows_of(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True)]


def rows_where(table: Table, chosen: Any) -> Table:
    """Return the chosen rows of a table whose columns are arrays."""
    return {name: column[chosen] for name, column in table.items()}


def labelled(labels: Mapping[str, Any], table: Table) -> Table:
    """Return the table with a first column for each label, which is the same in all rows."""
    rows = len(next(iter(table.values())))
    return {name: [value] * rows for name, value in labels.items()} | table


def place_columns(positions: Any, ending: str) -> Table:
    """Return the columns x, y and z of (n_rows, 3) positions, with this ending to their names."""
    return {f"{axis}{ending}": column for axis, column in zip("xyz", positions.T, strict=True)}
