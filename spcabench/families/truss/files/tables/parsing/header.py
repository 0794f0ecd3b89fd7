"""Find a table's header in a grid of cells, and read its columns."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.tables import cells, layout, units
from spcabench.families.truss.files.tables.cells import Cell, Grid

_ROWS, _CELLS = 100, 1000
"""A header is looked for in this many rows that are not empty, and this many cells of each."""


@dataclass(frozen=True)
class Header:
    """A header's row, and for each key that it names the column and the unit."""

    row: int
    columns: dict[str, int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)
    """The other columns, as a message calls them."""


def find_header(grid: Grid, form: layout.Layout) -> tuple[int, int]:
    """The row that is most like a header, and how many required columns it names."""
    best, most = 0, (0, 0)
    for number, row in itertools.islice(grid.rows.items(), _ROWS):
        keys = {key for _, key, _ in _headings(row, form) if key}
        score = len(keys.intersection(form.required)), len(keys)
        if score > most:
            best, most = number, score
        elif most[0] == len(form.required) and most[1] > 1:
            break
    return best, most[0]


def read_header(grid: Grid, form: layout.Layout, warn: fields.Warn) -> Header:
    """Refuse a column that is missing, repeated or misspelt, and warn of one that is not known."""
    header, strange = Header(find_header(grid, form)[0]), []
    if not header.row:
        wanted = ", ".join(key for key in form.columns if key in form.required + form.usual)
        raise InputError(f"{grid.label} has no header; a row must name the columns {wanted}")
    place, row = grid.place(header.row), grid.rows[header.row]
    if len(row) > _CELLS:
        raise InputError(f"{place}: the header has more than {_CELLS:,} columns")
    for column, key, unit in _headings(row, form):
        if key is None:
            text = cells.text(row[column], f"{place}: column {column_name(column)}")
            if not layout.is_remark(text):
                strange.append(text[:200])
        elif (first := header.columns.setdefault(key, column)) != column:
            both = f"{column_name(first)} and {column_name(column)}"
            raise InputError(f"{place}: columns {both} are both {key!r}; keep one")
        else:
            header.units[key] = unit
    absent = [key for key in form.columns if key not in header.columns]
    for text in strange:
        if meant := layout.misspelt(units.split(text)[0], absent):
            raise InputError(f"{place}: unknown column {text!r}; did you mean {meant!r}?")
    header.unread.extend(map(fields.shown, strange))
    for key in absent:
        if key in form.required:
            raise missing(key, place, header.unread)
    if strange:
        warn(f"{place}: these columns are not known, and are not read: {_listed(header.unread)}")
    return header


def missing(key: str, place: str, unread: list[str]) -> InputError:
    """The error for a column that is needed."""
    found = f"; is it among {_listed(unread)}?" if unread else ""
    return InputError(f"{place}: the column {key!r} is missing{found}")


def _listed(names: list[str]) -> str:
    return ", ".join(names[:10]) + " and more" * (len(names) > 10)


def column_name(column: int) -> str:
    """A column's letters in a spreadsheet."""
    return column_name((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""


def _headings(row: dict[int, Cell], form: layout.Layout) -> Iterator[tuple[int, str | None, str]]:
    """Each cell's column, key and unit. Only the first may begin with #, as NumPy writes it."""
    for i, (column, cell) in enumerate(itertools.islice(row.items(), _CELLS)):
        if isinstance(cell, str) and len(cell) <= 200 and not (i and cell.startswith("#")):
            name, unit = units.split(cells.tidy(cell))
            yield column, layout.known(name, form.columns, form.spellings), unit
        else:
            yield column, None, ""
