"""A table whose rows give numbers, ids and text, and name themselves in every error."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.tables import cells, layout, units
from spcabench.families.truss.files.tables.cells import Cell, Grid, Notation
from spcabench.families.truss.files.tables.parsing.body import Body, Named, quantities
from spcabench.families.truss.files.tables.parsing.header import missing, read_header
from spcabench.families.truss.structure import Id


@dataclass(frozen=True)
class Row:
    """A row of data."""

    table: "Table"
    place: str
    cells: Named
    units: dict[str, str] = field(default_factory=dict)
    """Those that the cells' number formats show."""

    def __contains__(self, key: str) -> bool:
        return key in self.cells

    def number(self, key: str) -> float:
        """The number in a column."""
        return cells.number(self._needed(key), f"{self.place}: {key}", self.table.notation)

    def positive(self, key: str) -> float:
        """The same, above zero."""
        return fields.positive(self.number(key), f"{self.place}: {key}")

    def id(self, key: str) -> Id:
        """The id or the name in a column."""
        return cells.identifier(self._needed(key), f"{self.place}: {key}", self.table.notation)

    def text(self, key: str) -> str:
        """The text in a column."""
        return cells.text(self._needed(key), f"{self.place}: {key}")

    def _needed(self, key: str) -> Cell:
        if key not in self.cells:
            hint = "; if the row is a note, begin it with '# '" * (len(self.cells) == 1)
            raise InputError(f"{self.place}: {key} is empty{hint}")
        return self.cells[key]


class Table:
    """The rows below a header. ``peers`` are the tables that may show how it writes numbers."""

    def __init__(self, name: str, grid: Grid, peers: list["Table"], warn: fields.Warn) -> None:
        self.label, self.warn = grid.label, warn
        self._form, self.separator, self._peers = layout.TABLES[name], grid.separator, peers
        header = read_header(grid, self._form, warn)
        body = Body(grid, self._form, header, warn)
        self.rows = [
            Row(self, grid.place(number), named, body.units(number))
            for number, named in body.rows()
        ]
        self._header, self._top = header, grid.place(header.row)
        self._filled = {key for row in self.rows for key in row.cells}
        self.units = [
            units.Label(f"{self._top}: {key}", kind, unit)
            for key, unit in header.units.items()
            if (kind := self._form.columns[key]) and self.fills(key)
        ]
        for row in self.rows:
            for key, unit in row.units.items():
                self.units += units.of_cell(f"{row.place}: {key}", self._form.columns[key], unit)

    def expect(self, keys: Iterable[str]) -> None:
        """These columns may be left out, unless one that is not read could be meant for them."""
        for key in keys if self._header.unread else ():
            if key not in self._header.columns:
                raise missing(key, self._top, self._header.unread)

    def fills(self, key: str) -> bool:
        """Whether any row has a value in this column."""
        return key in self._filled

    def note_alike(self, names: Iterable[Id], kind: str) -> None:
        """Warn of two names that differ only as by a slip of the hand."""
        seen: dict[str, Id] = {}
        for name in names:
            letters = unicodedata.normalize("NFKC", str(name)).casefold()
            if (first := seen.setdefault(re.sub(r"[\s_]|\.$", "", letters), name)) != name:
                self.warn(f"{self.label}: {first!r} and {name!r} are read as different {kind}")
                return

    @cached_property
    def notation(self) -> Notation:
        """What this table's unambiguous numbers show, or else those of its peers."""
        alike = [peer for peer in self._peers if peer.separator == self.separator]
        nearby = {one for peer in alike for one in peer._shown}
        if self._shown or self.separator != ",":
            marks = {one.mark for one in self._shown or nearby}
        else:
            marks = {"."}
        if len(marks) != 1:
            return Notation()
        agreed = nearby if {one.mark for one in nearby} == marks else set()
        return Notation(marks.pop(), any(one.thousands for one in self._shown | agreed))

    @cached_property
    def _shown(self) -> set[Notation]:
        texts = {
            cell
            for row in self.rows
            for key in quantities(row.cells, self._form)
            if isinstance(cell := row.cells[key], str) and ("." in cell or "," in cell)
        }
        return {notation for text in texts if (notation := cells.notation_of(text)).mark}
