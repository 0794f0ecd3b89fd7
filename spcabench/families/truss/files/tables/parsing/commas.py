"""Find a number that a comma has split in two, in a file whose cells are parted by commas."""

import math
import re

from spcabench.core.errors import InputError
from spcabench.families.truss.files.tables import cells
from spcabench.families.truss.files.tables.cells import column_name
from spcabench.families.truss.files.tables.ledger import Ledger
from spcabench.families.truss.files.tables.names import is_remark
from spcabench.families.truss.files.tables.parsing.column import Column

_SPLIT = re.compile(r"[-+\u2212]?[0-9.]+,[0-9][0-9.]*([eE][-+]?[0-9]+)?")
_THOUSANDS = re.compile(r"[-+\u2212]?[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]*)?")
_PADDED = re.compile(r"[-+\u2212]?[1-9][0-9]{0,2},0[0-9]{2}(\.[0-9]*)?( ?[a-zA-Z].*)?")
_ADVICE = "write numbers without commas, or part the cells by semicolons"


def check_commas(
    ledger: Ledger, top: int, header: list[Column], number: int, columns: list[int]
) -> None:
    """Refuse a row whose numbers, in these columns, were split. Warn if they may have been."""
    grid, headings = ledger.grid, {column.index: column for column in header}
    row, place = grid.rows[number], grid.place(number)
    longer = grid.widths[number] > grid.widths.get(top, math.inf)
    unread = {at for at, column in headings.items() if not column.key}
    notes = {at for at in unread if is_remark(headings[at].text)}
    for column in columns:
        after = column + 1
        if not str(row.get(after, "")).lstrip()[:1].isdigit():
            continue
        pair = f"{str(row[column]).strip()},{str(row.get(after, '')).strip()}"
        split, thousands = _SPLIT.fullmatch(pair), _THOUSANDS.fullmatch(pair)
        if split and (longer or after not in headings or headings[after].key == "unit"):
            raise InputError(
                f"{place} does not fit the header, so {pair!r} may be one number; {_ADVICE}"
            )
        # An id may begin with zeros, but a quantity does not.
        padded = _PADDED.fullmatch(pair) and (after in columns or after in unread)
        if padded or (thousands and (after in notes or pair.endswith(",000"))):
            raise InputError(
                f"{place}: {pair[:40]!r} may be one number, whose end has slipped into column "
                f"{column_name(after)}; {_ADVICE}"
            )
        # A split moves all later cells to the right, so the last number lands in the notes.
        spilled = [at for at in notes if at > column and cells.readings(row.get(at, ""))]
        if (split and spilled) or (thousands and after in unread):
            ledger.once(
                "comma",
                f"{place}: {pair!r} is read as two cells, and the number in column "
                f"{column_name(min(spilled, default=after))} is not read; if it is one number, "
                f"{_ADVICE}",
            )
