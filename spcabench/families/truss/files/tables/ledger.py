"""The account of a sheet's cells. Each that is not empty is read, or is reported as not read."""

import re
from collections.abc import Iterable

from spcabench.families.truss.files import fields
from spcabench.families.truss.files.tables import cells
from spcabench.families.truss.files.tables.cells import Grid
from spcabench.families.truss.files.tables.remarks import Remark

_MOST = 6
"""So many cells or warnings of one kind are named."""
_SILENCE = "if it is only a note, begin it or its column's header with #"
_FOR_ALL = re.compile(r"(?i)\b(units?|all|dimensions)\b")


class Ledger:
    """Every cell begins as unread. ``close`` reports those that nobody has asked for since."""

    def __init__(self, grid: Grid, warn: fields.Warn) -> None:
        self.grid, self.warn = grid, warn
        self.unread = {number: set(row) for number, row in grid.rows.items()}
        self.general = [Remark(f"{grid.label}, {what}", text) for what, text in grid.texts]
        """The remarks that speak of the whole sheet, as a title does."""
        self.shared: list[Remark] = []
        """Those of all sheets that speak of the whole file."""
        self._totals: dict[int, str] = {}
        self._remarks = {(0, -i): remark for i, remark in enumerate(self.general)}
        self._comments: set[Remark] = set()
        self._warned: set[object] = set()
        self._is_notes = False

    def read(self, row: int, columns: Iterable[int]) -> None:
        """Take cells off the list."""
        self.unread.get(row, set()).difference_update(columns)

    def skip_totals(self, row: int) -> None:
        """Leave out a row that only adds up others."""
        self.read(row, self.grid.rows[row])
        self._totals[row] = f"{self.grid.place(row)}: totals"

    def remark(self, row: int, column: int, comment: bool = False) -> Remark:
        """Take a cell as a note. One that the user marks as a ``comment`` is not listed."""
        if (row, column) not in self._remarks:
            self.read(row, [column])
            cell = self.grid.rows[row][column]
            text = "" if isinstance(cell, cells.Unusable) else cells.tidy(str(cell))
            self._remarks[row, column] = Remark(self.grid.cell(row, column), text)
            if comment or cells.is_comment(cell):
                self._comments.add(self._remarks[row, column])
        return self._remarks[row, column]

    def attached(self, row: int, column: int) -> list[Remark]:
        """The comment that a spreadsheet shows beside a cell."""
        if (text := self.grid.comments.get((row, column))) is None:
            return []
        place = f"{self.grid.cell(row, column)}, comment"
        return [self._remarks.setdefault((row, -column), Remark(place, text))]

    def once(self, topic: object, message: str) -> None:
        """Warn, unless that has been done on this topic."""
        if topic not in self._warned:
            self._warned.add(topic)
            self.warn(message)

    def take_as_notes(self) -> None:
        """The sheet holds no table, and all of it speaks of the whole file."""
        self._is_notes = True
        self.general += [self.remark(n, at) for n, row in self.grid.rows.items() for at in row]

    def for_all(self) -> list[Remark]:
        """The general remarks that also hold for the other sheets, such as "Units: mm, kN"."""
        return [remark for remark in self.general if self._is_notes or _FOR_ALL.search(remark.text)]

    def close(self) -> list[str]:
        """Warn of what is unread and may matter. Return the rest, which are mere notes."""
        grid, notes, doubts = self.grid, list(self._totals.values()), []
        for address in grid.comments:
            self.attached(*address)
        by_column: dict[int, list[int]] = {}
        for row, columns in self.unread.items():
            for column in sorted(columns):
                if not (cells.is_dash(cell := grid.rows[row][column]) or cell in (0, "0")):
                    by_column.setdefault(column, []).append(row)
        for column, rows in list(by_column.items())[:_MOST]:
            more = f" and {len(rows) - 1:,} more down to row {rows[-1]}" * (len(rows) > 1)
            value = fields.shown(grid.rows[rows[0]][column])
            self.warn(
                f"{grid.cell(rows[0], column)}: {value}{more} in this column "
                f"{'are' if more else 'is'} not read, as no known column or setting takes that; "
                f"rename or move it, or {_SILENCE}"
            )
        for column, rows in list(by_column.items())[_MOST:]:
            notes.append(grid.cell(rows[0], column) + " and below" * (len(rows) > 1))
        for (_, column), remark in self._remarks.items():
            cited, is_comment = f"{remark.place}: {_quoted(remark.text)}", remark in self._comments
            why = remark.doubt if is_comment else remark.concern()
            if not why and column <= 0 and re.search(r"\d", remark.rest):
                why = "holds a number"
            if why:
                doubts.append(
                    f"{cited} {why}, and is not followed; put it in the numbers or the "
                    "header, or else delete it"
                    + f", or {_SILENCE}"
                    * (column > 0 and not is_comment)
                )
            elif remark.rest and not is_comment and "name" not in remark.used:
                notes.append(cited + " (but for its units and signs)" * bool(remark.used))
        for doubt in doubts[:_MOST]:
            self.warn(doubt)
        if doubts[_MOST:]:
            self.warn(f"{grid.label} has {len(doubts) - _MOST:,} more such notes")
        return notes


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 70 else text[:67] + "...")
