"""Tell a row of totals, which would count each load twice."""

import re

from spcabench.families.truss.files.tables import cells, layout, synonyms
from spcabench.families.truss.files.tables.cells import Line
from spcabench.families.truss.files.tables.ledger import Ledger
from spcabench.families.truss.files.tables.names import is_remark
from spcabench.families.truss.files.tables.parsing.column import Column

_SUMS = "|".join(["total", *synonyms.WORDS["total"].split(", ")])
_TOTAL = re.compile(rf"(?i)^\W*({_SUMS})(?![^\W_])|(?<![^\W_])({_SUMS})\W*$")


def is_total(cell: object) -> bool:
    """Whether a cell could be the label of a row of totals."""
    return isinstance(cell, str) and not cell[:-1].isdigit() and bool(_TOTAL.search(cell[:200]))


class Totals:
    """Judges the rows of one table."""

    def __init__(self, ledger: Ledger, form: layout.Layout, columns: list[Column]) -> None:
        self.ledger, self.grid, self.form = ledger, ledger.grid, form
        self._known = {column.index: column for column in columns if column.key}
        self._for_people = {c.index for c in columns if not c.key and is_remark(c.text)}
        keys = {column.key for column in columns if not column.case}
        ends = ("from", "to", "connectivity") if keys & {"from", "connectivity"} else ("id",)
        own = {"bars": ends, "combinations": ("combination", "case")}
        self._needed = keys.intersection(own.get(self.form.name, self.form.required))

    def skip(self, number: int, line: Line, kept: list[Line]) -> bool:
        """Leave out a row that has a label, a formula or sums, and is no row of data."""
        keys, row = {self._known[at].key: at for at in line}, self.grid.rows[number]
        labels = [at for at, cell in row.items() if at not in self._for_people and is_total(cell)]
        by_formula = bool(self.grid.sums) and any((number, at) in self.grid.sums for at in row)
        complete = self._needed <= keys.keys()
        is_heading = len(row) == 1 and keys.keys() & set(
            layout.CONTINUED
        )  # Of a case such as "Total load".
        if self.form is layout.PAIRS or is_heading or (complete and not (labels or by_formula)):
            return False
        least = 1 if labels else 2  # A row like the one above may only lack its node.
        sure = by_formula or (self.form.name != "combinations" and self._matches(line, kept, least))
        named = any(keys.get(key) in labels for key in self._needed)
        if (complete and not (named and sure)) or not (sure or any(map(is_total, row.values()))):
            of_loads = keys.keys() & {*layout.CONTINUED, "node"} and keys.get("node") not in labels
            if complete and of_loads:
                self.ledger.once(
                    "total",
                    f"{self.grid.place(number)} is read like the others; if it only adds them up, "
                    f"begin cell {cells.column_name(min(row))}{number} with '# '",
                )
            return False
        self.ledger.skip(number, "totals")
        return True

    def _matches(self, line: Line, kept: list[Line], least: int) -> bool:
        """Whether its numbers are the sums of so many rows or more just above it."""
        left = {at: cells.roughly(cell, 0) for at, cell in line.items() if cells.readings(cell)}
        left = {at: x for at, x in left.items() if self.form.columns[str(self._known[at].key)]}
        slack = 1e-6 * max(map(abs, left.values()), default=0.0)
        for count, other in enumerate(reversed(kept if slack else []), 1):
            left = {at: total - cells.roughly(other.get(at), 0) for at, total in left.items()}
            if count >= least and max(map(abs, left.values())) <= slack:
                return True
        return False
