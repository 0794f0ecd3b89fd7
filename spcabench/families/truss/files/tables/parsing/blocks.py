"""Find the tables that no sheet is named for: on a sheet of any name, or several on one."""

import dataclasses
import itertools
import re
from collections.abc import Iterator

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.cells import Grid
from spcabench.families.truss.files.tables.parsing.column import heading
from spcabench.families.truss.files.tables.parsing.header import find_header
from spcabench.families.truss.files.tables.sheets import hinted, table_named

_TELLING = {
    "bars": [{"from", "to"}],
    "nodes": [{"id", "x", "y"}],
    "loads": [{"node", key} for key in layout.FORCES],
    "supports": [{"node", key} for key in ("fixed", *layout.FLAGS)],
    "combinations": [{"combination", "case", "factor"}, {"combination", "formula"}],
}
"""A header with all of one set of columns tells its table. The first that fits counts."""


def locate(
    named: dict[str, Grid], spare: list[Grid], warn: fields.Warn
) -> tuple[dict[str, Grid], list[str]]:
    """The grids by their tables' names, and the labels of the spare ones that hold a table."""
    found, taken, searching = dict(named), [], not set(layout.REQUIRED) <= named.keys()
    if "supports" in found and _are_settings(found["supports"]):  # As "Constraints" may be.
        spare = [found.pop("supports"), *spare]
    if searching:
        spare = [block for grid in spare for block in _blocks(grid)]
        for name in [name for name in found if name in layout.TABLES]:
            found[name], *others = _blocks(found[name])
            spare += others
    for grid in spare:
        if (table := hinted(grid.label.removeprefix("sheet "))) in found:
            continue
        table = table or (_table_of(grid) if searching else None)
        if table is None and _are_settings(grid):
            table = next((name for name in layout.OF_SETTINGS if name not in found), None)
        if table == "loads" and table in found and table not in named:
            table = f"loads {len(found)}"  # Each case may have its own sheet.
        elif table in found:
            raise InputError(
                f"{_corner(found[table])} and {_corner(grid)} both begin a table that looks like "
                f"{table}; put each on a sheet that is named for it"
            )
        if table in layout.TABLES and not _caption(grid):
            warn(
                f"{_corner(grid)}: what begins here is read as the table {table}; to confirm that, "
                "put it on a sheet of that name"
            )
        found |= {table: grid} if table else {}
        taken += [grid.label] * bool(table)
    return found, taken


def _caption(grid: Grid) -> str | None:
    """The table that one of the first rows names."""
    rows = itertools.islice(grid.rows.values(), 2)
    names = (table_named(str(*row.values())) for row in rows if len(row) == 1)
    return next(filter(None, names), None)


def _corner(grid: Grid) -> str:
    return next((grid.cell(number, min(row)) for number, row in grid.rows.items()), grid.label)


def _table_of(grid: Grid) -> str | None:
    """By its caption, or else by its header."""
    if table := _caption(grid):
        return None if table in layout.OF_SETTINGS else table
    for table, sets in _TELLING.items():
        keys = {column.key for column in find_header(grid, layout.TABLES[table])[1]}
        if any(one <= keys for one in sets):
            return table
    return None


def _are_settings(grid: Grid) -> bool:
    """Whether two rows or more begin with a setting, and have a number."""
    keys = set()
    for row in itertools.islice(grid.rows.values(), 100):
        first, *rest = re.split(" *[=\t] *", "\t".join(map(str, row.values())))
        if len(first) > 1 and any(cells.readings(cell.partition(" ")[0]) for cell in rest):
            keys.add(heading(0, first, layout.KEYS, "").key)
    return len(keys - {None}) > 1


def _blocks(grid: Grid) -> Iterator[Grid]:
    """Cut a sheet at the empty rows and columns beyond which another table begins."""
    for across in (False, True):
        lines = sorted({at for row in grid.rows.values() for at in row} if across else grid.rows)
        gaps = [b for a, b in itertools.pairwise(lines) if b > a + 1][:50]
        for start, end in itertools.pairwise([*gaps, 10**10]):
            before, after = _part(grid, across, 0, start), _part(grid, across, start, end)
            if _is_table(before) and _is_table(after):
                yield from _blocks(before)
                yield from _blocks(_part(grid, across, start, 10**10))
                return
    yield grid


def _is_table(grid: Grid) -> bool:
    return len(grid.rows) > 1 and bool(_table_of(grid) or _are_settings(grid))


def _part(grid: Grid, across: bool, start: int, end: int) -> Grid:
    def holds(row: int, column: int) -> bool:
        return start <= (column if across else row) < end

    rows = {n: {at: x for at, x in row.items() if holds(n, at)} for n, row in grid.rows.items()}
    return dataclasses.replace(
        grid,
        rows={number: row for number, row in rows.items() if row},
        comments={at: text for at, text in grid.comments.items() if holds(*at)},
    )
