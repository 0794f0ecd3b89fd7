"""A row of data. Asking it for a cell is what takes the cell off the ledger."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeVar

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.cells import Cell, Notation
from spcabench.families.truss.files.tables.ledger import Ledger
from spcabench.families.truss.files.tables.parsing import scopes
from spcabench.families.truss.files.tables.parsing.column import Column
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

    @cached_property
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

    def number(self, key: str) -> Stated:
        """The number in a column, with its unit."""
        return self.signed(key, "")[0]

    def positive(self, key: str) -> Stated:
        """The same, above zero."""
        value = self.number(key)
        fields.positive(value, f"{self.place}: {key}")
        return value

    def signed(self, key: str, line: str) -> tuple[Stated, bool]:
        """A force along a vertical or horizontal line, and whether anything states its sign."""
        ledger, place = self.table.ledger, f"{self.place}: {key}"
        kind = self.table.form.columns.get(key) or layout.SETTINGS[key] or ""
        value, text, typed = self._read(key, lambda cell, at: self._amount(key, kind, cell, at))
        column = self.columns[key]
        if text == SPAN or (kind == "displacement" and any(map(_is_share, column.remarks))):
            return Stated(value, SPAN, place), False
        own = [Remark(self.cell(key), text, binding=True)] if text else []
        near = [*own, *ledger.attached(self.at, column.index), *self.notes, *column.remarks]
        if not (near or ledger.general or ledger.shared):
            return Stated(value, "", place), False
        # "40 kN" and "40 down" are clear under any header.
        unit = self._unit(key, kind, own if typed and own and own[0].units else near, value)
        sign, is_marked = 0, bool(own and own[0].senses)
        if is_marked and value < 0:
            raise InputError(f"{self.cell(key)} has both a minus sign and a direction; keep one")
        if line and value:
            sign = scopes.sign_of(own if is_marked else near, ledger, line, value, key)
        elif kind == "length":
            scopes.ensure_along_axis(near, key)
        return Stated(value * (sign or 1), unit, place), bool(sign)

    def _unit(self, key: str, kind: str, near: list[Remark], value: float) -> str:
        ledger, column = self.table.ledger, self.columns[key]
        is_own = near != column.remarks
        if not is_own and column.unit is None:
            column.unit = scopes.unit_of(near, ledger, kind, key)
        unit = scopes.unit_of(near, ledger, kind, key) if is_own else column.unit or ""
        if value and bool(unit) not in column.seen:
            column.seen[bool(unit)] = self.cell(key)
            if len(column.seen) > 1 and "ratio" not in kind:
                ledger.warn(
                    f"{column.seen[False]} has no unit, and is read in that of "
                    f"{column.seen[True]}; state the unit in the header"
                )
        return unit

    def _amount(self, key: str, kind: str, cell: Cell, place: str) -> tuple[float, str, bool]:
        """A number, what else its cell shows, and whether that was typed and is no format."""
        grid, notation = self.table.ledger.grid, self.table.notation
        address = self.at, self.columns[key].index
        if address in grid.spans and grid.spans[address] in [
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


def _is_share(remark: Remark) -> bool:
    """Whether a heading's unit is L/ or L/n."""
    return bool(OF_SPAN.fullmatch(remark.text.rstrip("nx. ") + "1"))
