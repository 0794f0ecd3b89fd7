"""Tables whose columns name cases: loads side by side, and combinations as a matrix."""

import re

from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.ledger import Ledger
from spcabench.families.truss.files.tables.names import beyond_headings, is_remark, means
from spcabench.families.truss.files.tables.parsing.column import Column
from spcabench.families.truss.files.tables.parsing.totals import is_total


def name_cases(columns: list[Column], ledger: Ledger, top: int) -> str:
    """If a component has several columns, each gets the case that its headings name."""
    forces = [c for c in columns if c.key in layout.FORCES]
    if not forces and all(column.key != "case" for column in columns):
        for column in _with_numbers(columns, ledger, top):
            column.key, column.case = "vertical", re.sub(r"[(\[].*", "", column.text).strip()
            ledger.once(
                "vertical",
                f"{ledger.grid.cell(top, column.index)}: each column of numbers is read as the "
                "vertical loads of one case; to confirm that, add Fy to each heading",
            )
        return "case" if any(column.case for column in columns) else ""
    repeated = len({column.key for column in forces}) < len(forces)
    if not (repeated or any(c.case for c in forces)) or any(c.key == "case" for c in columns):
        for column in forces:
            column.key, column.case = None if _words(column.case) else column.key, ""
        return ""
    for column in forces:
        named = [remark for remark in column.remarks if _words(remark.rest)]
        column.case = _words(column.case) or next((_words(remark.rest) for remark in named), "")
        for remark in named[:1]:
            remark.used.add("name")
            remark.doubt = ""
        if means(column.case, "total"):  # It would count each load twice.
            column.key, column.text = None, "notes"
    cases = {column.case for column in forces if column.key}
    if len(cases) > 1 and not repeated:
        ledger.warn(
            f"{ledger.grid.place(top)}: {' and '.join(sorted(map(repr, cases)))} are read as "
            "different cases; if they act together, head the columns Fx and Fy alone"
        )
    return "case" if any(cases) else ""


def name_factors(columns: list[Column], ledger: Ledger, top: int) -> str:
    """In a matrix, each column with numbers holds the factors on what its heading names."""
    keys = {column.key for column in columns}
    absent = [key for key in ("case", "combination") if key not in keys]
    if "factor" in keys or len(absent) != 1:
        return ""
    for column in _with_numbers(columns, ledger, top):
        column.key, column.case, column.remarks = "factor", column.text, []
    return absent[0] if any(column.case for column in columns) else ""


def _with_numbers(columns: list[Column], ledger: Ledger, top: int) -> list[Column]:
    """The columns that hold numbers under a name which is neither known nor that of a total."""
    body = [row for number, row in ledger.grid.rows.items() if number > top]
    return [
        column
        for column in columns
        if not (column.key or is_remark(column.text) or is_total(column.text))
        and any(cells.readings(row.get(column.index, "")) for row in body)
    ]


def _words(text: str) -> str:
    """A text, unless it only says that these are loads."""
    return text if beyond_headings(text) else ""
