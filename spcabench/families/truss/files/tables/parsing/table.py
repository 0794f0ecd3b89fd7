"""A table whose rows give numbers, ids and text, and name their cells in every error."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.cells import Notation
from spcabench.families.truss.files.tables.ledger import Ledger
from spcabench.families.truss.files.tables.names import beyond_headings, is_remark
from spcabench.families.truss.files.tables.parsing import sides
from spcabench.families.truss.files.tables.parsing.body import Body, Line
from spcabench.families.truss.files.tables.parsing.column import Column, heading
from spcabench.families.truss.files.tables.parsing.commas import check_commas
from spcabench.families.truss.files.tables.parsing.header import header_of, missing, settle
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.remarks import Remark
from spcabench.families.truss.structure import Id

_SIDE_BY_SIDE = {"loads": sides.name_cases, "combinations": sides.name_factors}


class Table:
    """The rows below a header. ``peers`` are the tables that may show how it writes numbers."""

    def __init__(self, form: layout.Layout, ledger: Ledger, peers: list["Table"]) -> None:
        grid = ledger.grid
        self.ledger, self.label, self.warn, self._peers = ledger, grid.label, ledger.warn, peers
        self.form, top, self.columns = header_of(grid, form)
        self._top = grid.place(top)
        for column in self.columns:
            column.remarks += [_upper(ledger, column.upper)] if column.upper else []
            column.remarks += ledger.attached(top, column.index)
            if (top, column.index) in grid.struck:
                column.key = None
        name_sides = _SIDE_BY_SIDE.get(form.name)
        across = name_sides(self.columns, ledger, top) if name_sides else ""
        settle([*self.columns, *[Column(0, "", across)] * bool(across)], self.form, self._top)
        known = [column for column in self.columns if column.key]
        cases = dict.fromkeys(column.case for column in known if column.case) or {"": None}
        views = {case: {str(c.key): c for c in known if c.case in ("", case)} for case in cases}
        body = Body(ledger, self.form, top, self.columns)
        self.rows: list[Row] = []
        for number, line in body.lines():
            if grid.separator == ",":
                check_commas(ledger, top, self.columns, number, self._numeric(line))
            for case, view in views.items():
                named = {key: line[c.index] for key, c in view.items() if c.index in line}
                if not case or any(view[key].case for key in named):
                    named |= {across: cells.guarded(case, False)} if case else {}
                    self.rows.append(Row(self, number, named, view, body.notes.get(number, [])))
        self.titles = body.titles
        self._filled = {key for row in self.rows for key in row.cells}
        self._note_hidden(known)

    def expect(self, keys: Iterable[str]) -> None:
        """These columns may be left out, unless one that is not read could be meant for them."""
        if self._strange:
            self.require(*keys)

    def require(self, *keys: str) -> None:
        """These columns must be there."""
        for key in keys:
            if not self.fills(key) and all(column.key != key for column in self.columns):
                raise missing(key, self._top, self._strange)

    @cached_property
    def _strange(self) -> list[str]:
        """The columns that are not known, as a message calls them."""
        names = [c.text for c in self.columns if not (c.key or is_remark(c.text))]
        span = range(self.rows[0].at, self.rows[-1].at + 1) if self.rows else range(0)
        rows = [row for number, row in self.ledger.grid.rows.items() if number in span]
        used = {at for row in rows if not cells.is_comment(row[min(row)]) for at in row}
        strays = map(cells.column_name, used - {column.index for column in self.columns})
        return [*map(fields.shown, names), *(f"the cells of column {name}" for name in strays)]

    def blocks(self, key: str) -> dict[Id, list[Row]]:
        """The rows under each name in a column. An empty cell continues the name above it."""
        blocks: dict[Id, list[Row]] = {}
        if self.fills(key) and key not in self.rows[0]:
            raise InputError(f"{self.rows[0].place}: {key} is empty, and no row above names one")
        name: Id = 0
        for row in self.rows:
            name = row.id(key) if key in row else name
            blocks.setdefault(name, []).append(row)
        self.note_alike(blocks, f"{key}s")
        return blocks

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

    def _note_hidden(self, known: list[Column]) -> None:
        grid = self.ledger.grid
        rows = sorted({row.at for row in self.rows} & grid.hidden_rows)
        columns = [cells.column_name(c.index) for c in known if c.index in grid.hidden_columns]
        for what, hidden in (("row", rows), ("column", columns)):
            if hidden:
                listed = ", ".join(map(str, hidden[:10])) + " and more" * (len(hidden) > 10)
                self.warn(
                    f"{self.label}, {what} {listed}: hidden or filtered out, but read like the "
                    f"others; unhide each such {what} to keep it, or delete it"
                )

    def _numeric(self, line: Line) -> list[int]:
        """The columns in which a row must hold numbers."""
        at = {column.key: column.index for column in self.columns}
        if self.form is layout.PAIRS:
            key = heading(0, str(line.get(at["key"], "")), layout.KEYS, "").key
            return [at["value"]] if key and layout.SETTINGS[key] and at["value"] in line else []
        return [c.index for c in self.columns if c.index in line and self.form.columns[str(c.key)]]

    @cached_property
    def notation(self) -> Notation:
        """What this table's unambiguous numbers show, or else those of its peers."""
        separator = self.ledger.grid.separator
        alike = [peer for peer in self._peers if peer.ledger.grid.separator == separator]
        nearby = {one for peer in alike for one in peer._shown}
        marks = {one.mark for one in self._shown or nearby}
        if separator == "," and not self._shown:
            marks = {"."}
        if len(marks) != 1:
            return Notation()
        agreed = nearby if {one.mark for one in nearby} == marks else set()
        return Notation(marks.pop(), any(one.thousands for one in self._shown | agreed))

    @cached_property
    def _shown(self) -> set[Notation]:
        lines = (
            {row.columns[k].index: x for k, x in row.cells.items() if k in row.columns}
            for row in self.rows
        )
        texts = {
            cell
            for line in lines
            for at in self._numeric(line)
            if isinstance(cell := line[at], str) and ("." in cell or "," in cell)
        }
        return {notation for text in texts if (notation := cells.notation_of(text)).mark}


def _upper(ledger: Ledger, address: cells.Address) -> Remark:
    """What a heading has in brackets is most likely a unit."""
    remark = ledger.remark(*address)
    remark.above = True
    if re.search(r"[(\[]", remark.text) and not (remark.units or remark.senses):
        remark.doubt = "may give a unit that is not known"
    elif not beyond_headings(remark.rest):
        remark.used.add("name")
    return remark
