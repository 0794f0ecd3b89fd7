"""The account of a sheet's cells. Each that is not empty is read, or is reported as not read."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from spcabench.core.wording import listing
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.tables import cells
from spcabench.families.truss.files.tables.cells import Grid
from spcabench.families.truss.files.tables.remarks import Remark
from spcabench.families.truss.files.tables.sheets import table_named

_MOST = 6
"""So many doubts about one sheet are told in full."""
_SILENCE = "If it is only a note, begin it or its column's header with #"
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
        self._skipped: dict[int, str] = {}
        self._remarks = {(0, -i): remark for i, remark in enumerate(self.general)}
        self._comments: set[Remark] = set()
        self._warned: set[object] = set()
        self._is_notes = False

    def read(self, row: int, columns: Iterable[int]) -> None:
        """Take cells off the list."""
        self.unread.get(row, set()).difference_update(columns)

    def skip(self, row: int, why: str) -> None:
        """Leave out a row, such as one of totals."""
        self.read(row, self.grid.rows[row])
        self._skipped[row] = f"{self.grid.place(row)}: {why}"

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
        for address in self.grid.comments:
            self.attached(*address)
        doubts = [*self._unread_columns(), *self._doubts()]
        for doubt in doubts[:_MOST]:
            self.warn(doubt)
        if rest := [doubt.partition(": ")[0].rpartition(", ")[2] for doubt in doubts[_MOST:]]:
            self.warn(f"{self.grid.label}: not read or followed either: {listing(rest, 20)}")
        return [*self._skipped.values(), *self._notes()]

    def _unread_columns(self) -> Iterator[str]:
        grid, by_column = self.grid, defaultdict(list)
        for row, columns in self.unread.items():
            for column in sorted(columns):
                if not (cells.is_dash(cell := grid.rows[row][column]) or cell in (0, "0")):
                    by_column[column].append(row)
        for column, rows in by_column.items():
            value = fields.shown(grid.rows[rows[0]][column])
            more = f"and {len(rows) - 1:,} more below it are" if rows[1:] else "is"
            yield (
                f"{grid.cell(rows[0], column)}: {value} {more} not read, as no known column or "
                f"setting takes that; rename or move it. {_SILENCE}"
            )
        data = grid.rows.keys() - self._skipped
        for address in [at for at in grid.zeros if at[0] in data][:1]:
            yield (
                f"{grid.cell(*address)}: this formula is read as 0, but no spreadsheet has "
                "computed it; open the workbook in one, and save it"
            )

    def _doubts(self) -> Iterator[str]:
        for (row, column), remark in self._remarks.items():
            is_cell, is_comment = column > 0, remark in self._comments
            why = remark.doubt if is_comment else remark.concern()
            if not why and row and not is_cell and re.search(r"\d", remark.rest):
                why = "holds a number"
            if why:
                remark.doubt = why
                silence = f". {_SILENCE}" * (is_cell and not is_comment)
                yield (
                    f"{_cited(remark)} {why}, and is not followed; put what it says into the "
                    f"numbers or the header{silence}"
                )

    def _notes(self) -> Iterator[str]:
        """The first few of each column. A title that only names its table says nothing."""
        by_column = defaultdict(list)
        for (_, column), remark in self._remarks.items():
            is_told = remark.doubt or remark in self._comments or "name" in remark.used
            if not is_told and remark.rest and not table_named(remark.text):
                by_column[column].append(remark)
        for remarks in by_column.values():
            more = f" and {len(remarks) - 3:,} more below it" * (len(remarks) > 3)
            cited = [_cited(one) + " (in part)" * bool(one.used) for one in remarks[:3]]
            yield "; ".join(cited) + more


def _cited(remark: Remark) -> str:
    text = remark.text if len(remark.text) <= 70 else remark.text[:67] + "..."
    return f"{remark.place}: {text!r}"
