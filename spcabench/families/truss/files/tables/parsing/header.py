"""Find a table's header in a grid of cells, and read its columns."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.cells import Grid, column_name
from spcabench.families.truss.files.tables.layout import Layout
from spcabench.families.truss.files.tables.names import is_remark, misspelt
from spcabench.families.truss.files.tables.parsing.column import BRACKETS, Column, heading

_ROWS, _CELLS = 100, 1000
"""A header is looked for in this many rows that are not empty, and this many cells of each."""
_MINOR: tuple[str, ...] = (
    "length",
    "section",
    "material",
    "formula",
    "force",
    "vertical",
    "yield_factor",
)
_MINOR += ("connectivity", "active")
"""A column whose name is only like one of these is no slip."""


def header_of(grid: Grid, form: Layout) -> tuple[Layout, int, list[Column]]:
    """A table's layout, its header's row and its columns.

    Settings may also lack a header, or be the columns of a table with one row.
    """
    top, columns = find_header(grid, form)
    if form is layout.PAIRS and not {"key", "value"} <= {column.key for column in columns}:
        top, columns = find_header(grid, layout.MATERIALS)
        keyed = [column for column in columns if column.key]
        if len(keyed) > 1 and not any(re.match(r"[\d.]", column.text) for column in columns):
            return layout.MATERIALS, top, columns
        return form, 0, _without_header(grid)
    if not top:
        wanted = ", ".join(key for key in form.columns if key in form.required + form.usual)
        raise InputError(f"{grid.label} has no header; a row must name the columns {wanted}")
    if len(grid.rows[top]) > len(columns) >= 1000:
        raise InputError(f"{grid.place(top)}: the header has more than 1,000 columns")
    return form, top, columns


def _without_header(grid: Grid) -> list[Column]:
    """The keys come first. Symbols may follow, and then the values and their units."""
    rows = [row for row in grid.rows.values() if len(row) > 1] or list(grid.rows.values())
    start = min(map(min, rows))
    numbers = Counter(
        at
        for row in rows
        for at, x in row.items()
        if at > start and re.match(r"[-+]?\.?\d", str(x))
    )
    value = max(sorted(numbers), key=numbers.__getitem__, default=start + 1)
    known = {start: "key", value: "value", value + 1: "unit"}
    return [Column(at, known.get(at, "notes"), known.get(at)) for at in range(start, value + 2)]


def find_header(grid: Grid, form: Layout) -> tuple[int, list[Column]]:
    """The row that is most like a header, or else 0, and its headings."""
    best: tuple[int, list[Column]] = 0, []
    most = 0, 0, 0
    for number, row in itertools.islice(grid.rows.items(), _ROWS):
        columns = list(_headings(grid, number, form))
        keys = {column.key for column in columns if column.key}
        score = len(keys.intersection(form.required)), len(keys), len(row) > 1
        if score > most and any(column.key and column.index in row for column in columns):
            best, most = (number, columns), score
        elif most[0] == len(form.required) and most[1] > 1 + (not form.required):
            break
    return best


def _headings(grid: Grid, number: int, form: Layout) -> Iterator[Column]:
    """A heading may have another above it, which spans columns, or stand in the upper row alone."""
    row, above = grid.rows[number], grid.rows.get(number - 1, {})
    first = min(row)
    is_title = len(above) == 1 and min(above) <= first and min(above) in row
    if is_title or any(not isinstance(x, str) or cells.readings(x) for x in above.values()):
        above = {}
    for i, index in enumerate(sorted(row.keys() | above.keys())[:_CELLS]):
        start = max((at for at in above if at <= index), default=0)
        upper = str(above.get(start, ""))
        reach = grid.spans.get((number - 1, start), _CELLS * 100)
        if index not in row or row[index] == above.get(index) or index > reach:
            upper = ""
        text = cell if isinstance(cell := row.get(index, above.get(index)), str) else str(cell)
        if (i and text.startswith("#")) or (index not in row and len(above) == 1):
            column = Column(index, text)  # Only the first may begin with #, as NumPy writes it.
        else:
            column = heading(index, text, form, grid.cell(number, index), upper)
        column.upper = (number - 1, start) if upper else None
        if index in row or column.key or is_remark(text):
            yield column


def settle(columns: list[Column], form: Layout, place: str) -> None:
    """Refuse a column that is repeated or misspelt. One with a lesser name loses its key."""
    best: dict[tuple[str, str], Column] = {}
    for column in sorted(columns, key=lambda column: column.rank):
        first = best.setdefault((column.key, column.case), column) if column.key else column
        if first is not column and first.rank == column.rank:
            both = f"{column_name(first.index)} and {column_name(column.index)}"
            raise InputError(f"{place}: columns {both} are both {column.key!r}; keep one")
        column.key = column.key if first is column else None
    absent = form.columns.keys() - {column.key for column in columns} - {*layout.FLAGS, *_MINOR}
    strange = [c.text for c in columns if not (c.key or is_remark(c.text))]
    for text in strange:
        if meant := misspelt(BRACKETS.sub("", text), absent):
            raise InputError(f"{place}: unknown column {text!r}; did you mean {meant!r}?")
    for key in form.required:
        if key in absent:
            if key == "y" and "z" not in absent:
                raise InputError(
                    f"{place}: the column 'y' is missing; a plane truss lies in x and y, "
                    "so write y for z in all tables"
                )
            raise missing(key, place, list(map(fields.shown, strange)))


def missing(key: str, place: str, unread: list[str]) -> InputError:
    """The error for a column that is needed."""
    found = f"; is it among {', '.join(unread[:10])}?" if unread else ""
    return InputError(f"{place}: the column {key!r} is missing{found}")
