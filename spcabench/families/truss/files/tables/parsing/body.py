"""Tell a table's rows from the titles, units, totals and notes that people put round them."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from spcabench.core.errors import InputError
from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.cells import Cell, Line
from spcabench.families.truss.files.tables.ledger import Ledger
from spcabench.families.truss.files.tables.names import flag, is_remark, means
from spcabench.families.truss.files.tables.parsing.column import Column
from spcabench.families.truss.files.tables.parsing.totals import Totals
from spcabench.families.truss.files.tables.remarks import CASE, Remark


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
            if not column.key and is_remark(column.text)
        }
        self._units = {
            column.index
            for column in self.columns
            if layout.PAIRS.key(column.text)[0] == "unit" and self.form.name != "bars"
        }
        self._switch = next((at for at, c in self._known.items() if c.key == "active"), 0)
        self._headed = {column.index for column in self.columns}

    def lines(self) -> Iterator[tuple[int, Line]]:
        """The rows of data, with their numbers. All others go to the ledger."""
        grid, totals = self.grid, Totals(self.ledger, self.form, self.columns)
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
            elif self._is_struck(number, line) or self._is_off(number, line):
                names |= {
                    at: cell for at, cell in line.items() if self._known[at].key in layout.CONTINUED
                }
            elif not (totals.skip(number, line, kept) if kept else self._has_units(number, line)):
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
        words = [at for at, cell in row.items() if not cells.readings(cell)]
        is_paperwork = means(row[min(row)], "paperwork")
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
            return is_label and not any(cells.readings(cell) for cell in row.values())
        ((at, cell),) = line.items()
        text, is_name = str(cell), self._known[at].key in layout.CONTINUED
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
            if self.form is layout.PAIRS and cells.EQUATION.fullmatch(cell):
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
            if not means(cell, "unitless")
        }
        numeric = {at for at in given if self.form.columns[str(self._known[at].key)]}
        if not (numeric or (own and not given)) or any(
            remark.rest or remark.text == "1" for remark in given.values()
        ):
            return False
        for at in numeric:
            self._known[at].remarks.append(given[at])
        row = self.grid.rows[number]
        self.ledger.read(number, [*line, *(at for at in row if means(row[at], "unitless"))])
        return True

    def _is_struck(self, number: int, line: Line) -> bool:
        """A row that is struck out is left out. Its case may stand for the rows below."""
        own = [at for at in line if self._known[at].key not in (*layout.CONTINUED, "unit")] or list(
            line
        )
        if not all((number, at) in self.grid.struck for at in own):
            return False
        self.ledger.read(number, self.grid.rows[number])
        self.ledger.warn(
            f"{self.grid.cell(number, own[0])}: row {number} is struck out, so it is left out; "
            "delete the row, or remove the strikethrough to have it read"
        )
        return True

    def _is_off(self, number: int, line: Line) -> bool:
        """A row with "no" in a column such as "Include?" is left out too."""
        if not self._switch:
            return False
        if (is_on := flag(line.get(self._switch, ""))) is None:
            place = self.grid.cell(number, self._switch)
            self.ledger.once("switch", f"{place} is neither yes nor no, so its row is read")
            return False
        self.ledger.read(number, [self._switch])
        if not is_on:
            self.ledger.skip(number, "switched off")
        return not is_on
