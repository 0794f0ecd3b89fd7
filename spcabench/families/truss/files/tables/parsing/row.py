"""A row of data. Asking it for a cell is what takes the cell off the ledger."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.cells import Cell, Notation
from spcabench.families.truss.files.tables.ledger import Ledger
from spcabench.families.truss.files.tables.parsing import scopes
from spcabench.families.truss.files.tables.parsing.header import Column
from spcabench.families.truss.files.tables.remarks import Remark
from spcabench.families.truss.files.units.quantities import OF_SPAN, SPAN, Stated
from spcabench.families.truss.structure import Id

T = TypeVar("T")
_WORDS = r"[^\d\s.,()=+-]"
_AMOUNT = re.compile(
    rf"([\u2190-\u2193]?) *([-+\u2212]?[\d.,' ]*\d(?:[eE][-+]?\d+)?) *({_WORDS}.*)?"
)
"""A number with a unit or a direction."""


class Source(Protocol):
    """What a row needs of its table."""

    ledger: Ledger
    form: layout.Layout

    @property
    def notation(self) -> Notation: ...


@dataclass(frozen=True)
class Row:
    """A row's cells by key. An empty cell is absent."""

    table: Source
    at: int
    cells: dict[str, Cell]
    columns: dict[str, Column]
    notes: list[Remark]

    def __contains__(self, key: str) -> bool:
        return key in self.cells

    @property
    def place(self) -> str:
        """The row, for a message."""
        return self.table.ledger.grid.place(self.at)

    def cell(self, key: str) -> str:
        """A cell, for a message."""
        return self.table.ledger.grid.cell(self.at, self.columns[key].index)

    def id(self, key: str) -> Id:
        """The id or the name in a column."""
        return self._read(key, lambda cell, at: cells.identifier(cell, at, self.table.notation))

    def text(self, key: str) -> str:
        """The text in a column."""
        return self._read(key, cells.text)

    def number(self, key: str, line: str = "") -> Stated:
        """The number in a column, with its unit. A force along a ``line`` gets its sign too."""
        return self.signed(key, line)[0]

    def positive(self, key: str) -> Stated:
        """The same, above zero."""
        value = self.number(key)
        fields.positive(value, f"{self.place}: {key}")
        return value

    def signed(self, key: str, line: str) -> tuple[Stated, bool]:
        """The same, and whether anything states its direction."""
        ledger, column = self.table.ledger, self.columns.get(key)
        kind = self.table.form.columns.get(key) or layout.SETTINGS[key] or ""
        value, own, typed = self._read(key, lambda cell, at: self._amount(key, kind, cell, at))
        assert column
        place = f"{self.place}: {key}"
        if kind == "displacement" and (
            shares := [r for r in column.remarks if OF_SPAN.fullmatch(r.text.rstrip("nx. ") + "1")]
        ):
            shares[0].used.add("name")
            own = SPAN
        if own == SPAN:
            return Stated(value, SPAN, place), False
        mine = [Remark(self.cell(key), own, binding=True)] if own else []
        near = [*mine, *ledger.attached(self.at, column.index), *self.notes, *column.remarks]
        if not (near or ledger.general or ledger.shared):
            return Stated(value, "", place), False
        typed_unit = typed and mine and mine[0].units  # "40 kN" is clear under any header.
        unit = scopes.unit_of(mine if typed_unit else near, ledger, kind, key)
        if value and kind == "force" and not any(remark.units for remark in column.remarks):
            column.seen.setdefault(bool(unit), self.cell(key))
            if len(column.seen) > 1:
                ledger.once(
                    (column, "bare"),
                    f"{column.seen[False]} has no unit, and is read in that of "
                    f"{column.seen[True]}; state the unit in the header",
                )
        sign, marked = 0, bool(mine and mine[0].senses)
        if marked and value < 0:
            raise InputError(f"{self.cell(key)} has both a minus sign and a direction; keep one")
        if line and value:
            sign = scopes.sign_of(mine if marked else near, ledger, line, value, key)
        elif kind == "length":
            scopes.ensure_along_axis(near, key)
        return Stated(value * (sign or 1), unit, place), bool(sign)

    def _amount(self, key: str, kind: str, cell: Cell, place: str) -> tuple[float, str, bool]:
        """A number, what else its cell shows, and whether that was typed and is no format."""
        grid, notation = self.table.ledger.grid, self.table.notation
        address = self.at, self.columns[key].index
        if grid.spans.get(address, 0) in [
            c.index for c in self.columns.values() if c.index > address[1]
        ]:
            raise InputError(f"{place} is merged across columns; give each its own number")
        if not isinstance(cell, str):
            value, shown = cells.number(cell, place, notation), grid.formats.get(address)
            if not (shown and value) or (shown.text == "%" and "ratio" in kind):
                return value, "", False
            if kind == "displacement" and OF_SPAN.fullmatch(shown.text + "1"):
                return value, SPAN, False
            look = Remark("", shown.text, binding=True)
            if shown.scale != 1 and not look.units:
                raise InputError(
                    f"{place} is {value:g}, but its number format shows {value / shown.scale:g}"
                    f"{shown.text}; remove the format, and type the number in the header's unit"
                )
            return (abs(value) if look.senses else value) / shown.scale, shown.text, False
        text = cells.tidy(cell)[:200]
        if kind == "displacement" and (share := OF_SPAN.fullmatch(text)):
            return cells.number(share[1], place, notation), SPAN, True
        parts = None if cells.readings(text) else _AMOUNT.fullmatch(text)
        if parts and not Remark("", own := f"{parts[1]}{parts[3] or ''}", binding=True).rest:
            return cells.number(parts[2], place, notation), own, True
        return cells.number(cell, place, notation), "", True

    def _read(self, key: str, reading: Callable[[Cell, str], T]) -> T:
        ledger, column = self.table.ledger, self.columns.get(key)
        try:
            if key not in self.cells:
                hint = "; if the row is a note, begin it with '# '" * (len(self.cells) == 1)
                raise InputError(f"{self.place}: {key} is empty{hint}")
            if column and (self.at, column.index) in ledger.grid.struck:
                raise InputError(
                    f"{self.place}: {key} is struck out, though the rest of its row is not; "
                    "delete it, or remove the strikethrough"
                )
            ledger.read(self.at, [column.index] if column else [])
            return reading(self.cells[key], f"{self.place}: {key}")
        except InputError as error:
            address = f" (cell {cells.column_name(column.index)}{self.at})" if column else ""
            raise InputError(f"{error}{address}") from None
