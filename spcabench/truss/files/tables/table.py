"""Find a table in a grid of cells: its header, its columns and its rows."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from spcabench.core.errors import InputError
from spcabench.truss.files import fields
from spcabench.truss.files.tables import cells, layout, units
from spcabench.truss.files.tables.cells import Cell, Grid
from spcabench.truss.structure import Id

_HEADER_ROWS, _HEADER_CELLS = 100, 1000
"""A header is looked for in this many rows that are not empty, and this many cells of each."""


def find_header(grid: Grid, name: str) -> tuple[int, int]:
    """The row that is most like the table's header, and how many required columns it names."""
    best, most = 0, (0, 0)
    form = layout.TABLES[name]
    for number, row in itertools.islice(grid.rows.items(), _HEADER_ROWS):
        keys = {_heading(cell, form)[0] for cell in itertools.islice(row.values(), _HEADER_CELLS)}
        score = len(keys.intersection(form.required)), len(keys - {None})
        if score > most:
            best, most = number, score
        elif most[0] == len(form.required) and most[1] > 1:
            break
    return best, most[0]


def _heading(cell: Cell, form: layout.Layout) -> tuple[str | None, str]:
    """The key and the unit in a header's cell."""
    if not isinstance(cell, str) or len(cell) > 200:
        return None, ""
    name, unit = units.split(cells.tidy(cell))
    return layout.known(name, form.columns, form.spellings), unit


def column_name(column: int) -> str:
    """A column's letters in a spreadsheet."""
    return column_name((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""


@dataclass(frozen=True)
class Row:
    """A row's cells by key. An empty cell is absent."""

    table: "Table"
    place: str
    cells: dict[str, Cell]

    def __contains__(self, key: str) -> bool:
        return key in self.cells

    def number(self, key: str) -> float:
        """The number in a column."""
        cell = self._needed(key)
        mark = self.table.decimal_mark if isinstance(cell, str) else None
        return cells.number(cell, f"{self.place}: {key}", mark)

    def positive(self, key: str) -> float:
        """The same, above zero."""
        return fields.positive(self.number(key), f"{self.place}: {key}")

    def id(self, key: str) -> Id:
        """The id or the name in a column."""
        return cells.identifier(self._needed(key), f"{self.place}: {key}", self.table.decimal_mark)

    def text(self, key: str) -> str:
        """The text in a column."""
        return cells.text(self._needed(key), f"{self.place}: {key}")

    def _needed(self, key: str) -> Cell:
        if key not in self.cells:
            raise InputError(f"{self.place}: {key} is empty")
        return self.cells[key]


class Table:
    """The rows below a header. ``peers`` are the tables of the same truss, with this one."""

    def __init__(
        self, name: str, grid: Grid, peers: list["Table"], warn: Callable[[str], None]
    ) -> None:
        self.label, self.warn = grid.label, warn
        self.columns: dict[str, int] = {}
        self.units: dict[str, str] = {}
        self._name, self._form, self._grid, self._peers = name, layout.TABLES[name], grid, peers
        self._top, _ = find_header(grid, name)
        self._read_header()
        self.rows = list(self._read_rows())

    def place(self, row: int | None = None) -> str:
        """A row, and by default the header."""
        return f"{self.label}, row {row or self._top}"

    def labels(self) -> list[units.Label]:
        """The units of the columns that hold quantities."""
        return [
            units.Label(f"{self.place()}: {key}", kind, unit)
            for key, unit in self.units.items()
            if (kind := self._form.columns[key]) and self.fills(key)
        ]

    def fills(self, key: str) -> bool:
        """Whether any row has a value in this column."""
        return key in self.columns and any(key in row for row in self.rows)

    def note_alike(self, names: Iterable[Id], kind: str) -> None:
        """Warn of two names that differ only in letter case or in spaces."""
        seen: dict[str, Id] = {}
        for name in names:
            first = seen.setdefault("".join(str(name).casefold().split()), name)
            if first != name:
                self.warn(f"{self.label}: {first!r} and {name!r} are read as different {kind}")
                return

    @cached_property
    def decimal_mark(self) -> str | None:
        """The one that this table's unambiguous numbers use, or else those of its peers."""
        separator = self._grid.separator
        alike = [peer._marks for peer in self._peers if peer._grid.separator == separator]
        marks = self._marks or ({"."} if separator == "," else set().union(*alike))
        return next(iter(marks)) if len(marks) == 1 else None

    @cached_property
    def _marks(self) -> set[str]:
        texts = {
            cell
            for row in self.rows
            for key, cell in row.cells.items()
            if isinstance(cell, str) and ("." in cell or "," in cell)
            if self._form.columns[key] or (key == "value" and _is_quantity(row.cells.get("key")))
        }
        return {mark for text in texts if len(found := cells.readings(text)) == 1 for mark in found}

    def _read_header(self) -> None:
        form, strange = self._form, {}
        for column, cell in self._grid.rows.get(self._top, {}).items():
            key, unit = _heading(cell, form)
            if key is None:
                if isinstance(cell, cells.Unusable):
                    raise InputError(f"{self.place()}: column {column_name(column)} {cell.cause}")
                if not layout.is_remark(str(cell)):
                    strange[column] = cells.tidy(str(cell))[:200]
            elif (first := self.columns.setdefault(key, column)) != column:
                both = f"{column_name(first)} and {column_name(column)}"
                raise InputError(f"{self.place()}: columns {both} are both {key!r}; keep one")
            else:
                self.units[key] = unit
        if not self.columns:
            wanted = ", ".join(key for key in form.columns if key in form.required + form.usual)
            raise InputError(f"{self.label} has no header; a row must name the columns {wanted}")
        absent = [key for key in form.columns if key not in self.columns]
        for text in itertools.islice(strange.values(), _HEADER_CELLS):
            if meant := layout.misspelt(units.split(text)[0], absent):
                raise InputError(
                    f"{self.place()}: unknown column {text!r}; did you mean {meant!r}?"
                )
        listed = ", ".join(map(fields.shown, itertools.islice(strange.values(), 10)))
        for key in absent:
            if key in form.required or (strange and key in form.usual):
                found = f"; is it among {listed}?" if strange else ""
                raise InputError(f"{self.place()}: the column {key!r} is missing{found}")
        if strange:
            self.warn(f"{self.place()}: these columns are not known, and are not read: {listed}")

    def _read_rows(self) -> Iterator[Row]:
        header, first = self._grid.rows[self._top], True
        unnamed: set[int] = set()
        for number, row in self._grid.rows.items():
            named = {key: row[column] for key, column in self.columns.items() if column in row}
            if number < self._top and self._looks_like_data(named):
                self.warn(f"{self.place(number)} lies above the header, and is not read")
            if number <= self._top or _is_comment(row) or self._repeats_header(named):
                continue
            if self._grid.separator == ",":
                self._refuse_decimal_comma(number)
            for column in sorted(row.keys() - header.keys() - unnamed):
                if len(unnamed) < 10:
                    where = f"{self.place(number)}: column {column_name(column)}"
                    self.warn(f"{where} has no header, and is not read")
                unnamed.add(column)
            if named and not (first and self._take_units(named)):
                yield Row(self, self.place(number), named)
            first = first and not named

    def _looks_like_data(self, named: dict[str, Cell]) -> bool:
        if self._name == "settings":
            return "value" in named and _is_quantity(named.get("key"))
        numbers = [cell for cell in named.values() if cells.readings(str(cell))]
        return len(numbers) > 1 and all(key in named for key in self._form.required)

    def _repeats_header(self, named: dict[str, Cell]) -> bool:
        header = self._grid.rows[self._top]
        return len(named) > 1 and named == {key: header[c] for key, c in self.columns.items()}

    def _take_units(self, named: dict[str, Cell]) -> bool:
        """Read a row of units under the header, if this is one."""
        header = self._grid.rows[self._top]
        texts = {k: str(cell) for k, cell in named.items() if cell != header[self.columns[k]]}
        given = {
            k: text for k, text in texts.items() if self._form.columns[k] and units.is_unit(text)
        }
        if not given or any(layout.plain(texts[key]) for key in texts.keys() - given.keys()):
            return False
        if any(self.units[key] for key in given):
            return False
        self.units |= {key: text.strip("()[] ") for key, text in given.items()}
        return True

    def _refuse_decimal_comma(self, number: int) -> None:
        """A decimal comma without quotes splits a number in two, and makes its row too long."""
        row, widths = self._grid.rows[number], self._grid.widths
        beyond = any(column > max(self._grid.rows[self._top]) for column in row)
        if widths[number] <= widths[self._top] and not beyond:
            return
        for key, column in self.columns.items():
            pair = f"{row.get(column, '')},{row.get(column + 1, '')}"
            if (self._form.columns[key] or key == "value") and re.fullmatch(_SPLIT, pair):
                if widths[number] <= widths[self._top] and column + 1 in self._grid.rows[self._top]:
                    continue
                raise InputError(
                    f"{self.place(number)} has more cells than the header, so {pair.strip()!r} may "
                    "be one number; write numbers without commas, or part the cells by semicolons"
                )


_SPLIT = r"\s*[-+\u2212]?[0-9.]+,[0-9][0-9.]*([eE][-+]?[0-9]+)?\s*"


def _is_quantity(key: Cell | None) -> bool:
    name = layout.known(units.split(str(key)[:200])[0], layout.SETTINGS)
    return bool(name and layout.SETTINGS[name])


def _is_comment(row: dict[int, Cell]) -> bool:
    first = next(iter(row.values()))
    return isinstance(first, str) and bool(re.match(r"\s*#(\s|$)", first))
