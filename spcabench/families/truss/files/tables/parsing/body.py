"""Tell a table's rows from the titles, units, totals and notes that people put round them."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from spcabench.core.errors import InputError
from spcabench.families.truss.files.tables import cells, layout, synonyms
from spcabench.families.truss.files.tables.cells import Cell
from spcabench.families.truss.files.tables.ledger import Ledger
from spcabench.families.truss.files.tables.parsing.header import Column
from spcabench.families.truss.files.tables.remarks import CASE, Remark

Line = dict[int, Cell]
"""A row's cells in the known columns. An empty cell is absent."""
_SUMS = "|".join(["total", *synonyms.WORDS["total"].split(", ")])
_TOTAL = re.compile(rf"(?i)^\W*({_SUMS})(?![^\W_])|(?<![^\W_])({_SUMS})\W*$")
_NAMES = ("case", "combination")
"""An empty cell in these columns continues the name above it."""


@dataclass
class Body:
    """What lies round a header."""

    ledger: Ledger
    form: layout.Layout
    top: int
    columns: list[Column]
    notes: dict[int, list[Remark]] = field(default_factory=dict)
    """The remarks in each row of data."""
    titles: dict[int, str] = field(default_factory=dict)
    """The cases that are named by a row of their own."""

    def __post_init__(self) -> None:
        self.grid = self.ledger.grid
        self._known = {column.index: column for column in self.columns if column.key}
        self._for_people = {
            column.index: column.text.startswith("#")
            for column in self.columns
            if not column.key and layout.is_remark(column.text)
        }
        self._units = {
            column.index
            for column in self.columns
            if layout.PAIRS.key(column.text)[0] == "unit" and self.form.name != "bars"
        }
        keys = {column.key for column in self.columns if not column.case}
        own = {
            "bars": ("from", "to") if "from" in keys else ("id",),
            "combinations": ("combination", "case"),
        }
        self._needed = keys.intersection(own.get(self.form.name, self.form.required))
        self._headed = {column.index for column in self.columns}

    def lines(self) -> Iterator[tuple[int, Line]]:
        """The rows of data, with their numbers. All others go to the ledger."""
        grid = self.grid
        kept: list[Line] = []
        names: Line = {}
        headings, footer, last = self._line(self.top), self._footer(), self.top
        for number, row in grid.rows.items():
            line, first = self._line(number), next(iter(row.values()))
            if number == self.top or (line and line == headings):
                self.ledger.read(number, [*self._known, *self._for_people])
            elif cells.is_comment(first):
                self._general(number, comment=True)
            elif number < self.top or number >= footer or self._is_title(row, line):
                self._general(number)
            elif not line or all((number, at) in grid.copies for at in line):
                self.ledger.read(number, line)
                self._remarks(number, last)
            elif self._is_struck(number, line):
                names |= {at: cell for at, cell in line.items() if self._known[at].key in _NAMES}
            elif not (self._adds_up(number, line, kept) if kept else self._has_units(number, line)):
                above = kept[-1] if kept else {}
                kept.append(names | {at: self._ditto(number, at, above) for at in line})
                names, last = {}, number
                self._remarks(number, number)
                yield number, kept[-1]

    def _line(self, number: int) -> Line:
        row = self.grid.rows.get(number, {})
        return {at: row[at] for at in self._known if at in row and not cells.is_dash(row[at])}

    def _ditto(self, number: int, at: int, above: Line) -> Cell:
        if not cells.is_ditto(cell := self.grid.rows[number][at]):
            return cell
        if at not in above:
            place = f"{self.grid.place(number)}: {self._known[at].key}"
            raise InputError(f"{place} is a ditto mark below an empty cell; write its value")
        return above[at]

    def _general(self, number: int, comment: bool = False) -> None:
        """A row of titles or notes. Its numbers stay unread, unless they are a date or the like."""
        row, uppers = self.grid.rows[number], {column.upper for column in self.columns}
        words = [at for at, cell in row.items() if not cells.readings(str(cell))]
        is_paperwork = layout.means(row[min(row)], "paperwork")
        if number == self.top - 1:  # These are headings themselves.
            own = self.grid.rows[self.top]
            self.ledger.read(
                number, [at for at in self._headed if own.get(at) in (None, row.get(at))]
            )
        for at in sorted(self.ledger.unread[number]):
            if (number, at) not in uppers and (comment or at in words or is_paperwork):
                self.ledger.general.append(self.ledger.remark(number, at, comment))
        if len(row) == 1 and not comment and CASE.search(str(*row.values())):
            self.titles[number] = str(*row.values())

    def _is_title(self, row: Line, line: Line) -> bool:
        """A row of text, which could not be a row of data."""
        if not line or self.form is layout.PAIRS:
            return False
        if len(row) > 1:  # As in "Signs:" beside "down is positive".
            is_label = str(next(iter(row.values()))).endswith(":")
            return is_label and not any(cells.readings(str(cell)) for cell in row.values())
        ((at, cell),) = line.items()
        text, is_name = str(cell), self._known[at].key in _NAMES
        if is_name or self.form.name == "loads":
            note = Remark("", text)
            speaks = len(text.split()) > 2 and (note.units or any(s.stated for s in note.senses))
            return bool(
                speaks or re.match(r"(?i)notes?\b.", text) or (not is_name and CASE.search(text))
            )
        return len(self._known) > 1 and len(text.split()) > 1

    def _footer(self) -> float:
        """Where the last rows begin, if an empty row sets them off and each is one sentence."""
        start = math.inf
        for number in reversed(self.grid.rows):
            cell, *more = self.grid.rows[number].values()
            if more or not isinstance(cell, str) or (len(cell.split()) < 2 and cell[-1] != ":"):
                break
            start = start if number - 1 in self.grid.rows else number
        return start

    def _remarks(self, number: int, home: int) -> None:
        """Text in a column of notes, or beside the table, speaks of its row."""
        for at, cell in self.grid.rows[number].items():
            stray = at not in self._headed and isinstance(cell, str) and not cells.readings(cell)
            if at in self._for_people or stray:
                remark = self.ledger.remark(number, at, self._for_people.get(at, False))
                remark.binding = at in self._units and not cells.is_dash(cell)
                is_general = home == self.top or any(sense.stated for sense in remark.senses)
                if is_general or re.search(r"(?i)\b(all|units?|loads|forces)\b", remark.text):
                    self.ledger.general.append(remark)
                self.notes.setdefault(home, []).append(remark)

    def _has_units(self, number: int, line: Line) -> bool:
        """Whether this is a row of units or directions, which then join the headings."""
        own = {at: cell for at, cell in line.items() if (number, at) not in self.grid.copies}
        given = {
            at: Remark(self.grid.cell(number, at), str(cell).strip("()[] "), binding=True)
            for at, cell in own.items()
            if not layout.means(cell, "unitless")
        }
        numeric = {at for at in given if self.form.columns[str(self._known[at].key)]}
        if not (numeric or (own and not given)) or any(
            remark.rest or remark.text == "1" for remark in given.values()
        ):
            return False
        for at in numeric:
            self._known[at].remarks.append(given[at])
        row = self.grid.rows[number]
        self.ledger.read(number, [*line, *(at for at in row if layout.means(row[at], "unitless"))])
        return True

    def _is_struck(self, number: int, line: Line) -> bool:
        """A row that is struck out is left out. Its case may stand for the rows below."""
        own = [at for at in line if self._known[at].key not in (*_NAMES, "unit")] or list(line)
        if not all((number, at) in self.grid.struck for at in own):
            return False
        self.ledger.read(number, self.grid.rows[number])
        self.ledger.warn(
            f"{self.grid.cell(number, own[0])}: row {number} is struck out, so it is left out; "
            "delete the row, or remove the strikethrough to have it read"
        )
        return True

    def _adds_up(self, number: int, line: Line, kept: list[Line]) -> bool:
        """A row of totals has a label or a formula, or only sums. It lacks a node, or adds up."""
        keys, row = {self._known[at].key: at for at in line}, self.grid.rows[number]
        labels = [at for at, cell in row.items() if at not in self._for_people and is_total(cell)]
        by_formula = any((number, at) in self.grid.sums for at in row)
        complete = all(key in keys for key in self._needed)
        is_heading = len(row) == 1 and keys.keys() & set(_NAMES)  # Of a case such as "Total load".
        if self.form is layout.PAIRS or is_heading or (complete and not (labels or by_formula)):
            return False
        least = 1 if labels else 2  # A row like the one above may only lack its node.
        sure = by_formula or (self.form.name != "combinations" and self._matches(line, kept, least))
        named = any(keys.get(key) in labels for key in self._needed)
        if (complete and not (named and sure)) or not (sure or any(map(is_total, row.values()))):
            of_loads = keys.keys() & {*_NAMES, "node"} and keys.get("node") not in labels
            if complete and of_loads:
                self.ledger.once(
                    "total",
                    f"{self.grid.place(number)} is read like the others; if it only adds them up, "
                    f"begin cell {cells.column_name(min(row))}{number} with '# '",
                )
            return False
        self.ledger.skip_totals(number)
        return True

    def _matches(self, line: Line, kept: list[Line], least: int) -> bool:
        """Whether its numbers are the sums of so many rows or more just above it."""
        left = {at: _value(cell) for at, cell in line.items() if cells.readings(str(cell))}
        left = {at: x for at, x in left.items() if self.form.columns[str(self._known[at].key)]}
        slack = 1e-6 * max(map(abs, left.values()), default=0.0)
        for count, other in enumerate(reversed(kept if slack else []), 1):
            left = {at: total - _value(other.get(at, 0)) for at, total in left.items()}
            if count >= least and max(map(abs, left.values())) <= slack:
                return True
        return False


def _value(cell: Cell) -> float:
    return min(cells.readings(str(cell)).values(), key=abs, default=0.0)


def is_total(cell: object) -> bool:
    """Whether a cell could be the label of a row of totals."""
    return isinstance(cell, str) and bool(_TOTAL.search(cell[:200]))
