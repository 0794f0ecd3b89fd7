"""Rows as the bytes of a CSV file or of a workbook, with every digit and with text kept as text."""

import csv
import io
import itertools
import math
import numbers
import re
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.tables.cells import guarded

Rows = Sequence[Sequence[object]]

SAVED_SHEETS = "Sheets saved by spcabench: "
"""A workbook's description lists them, so that saving again spares any other."""
LAST_CELLS = "spcabench last cells"
"""The property that says where each of them ends, so that saving again spares what lies beyond."""
CHECKSUMS = "spcabench checksums"
"""The property by which saving again tells whether their values were edited."""

_LONGEST_TEXT, _MOST_ROWS, _LARGEST_WHOLE = 32_767, 1_048_576, 10**15
"""What a spreadsheet holds."""


class Verbatim(str):
    """Our own text, such as the mark of a note, which is not guarded as a user's name is."""


def as_csv(rows: Rows) -> bytes:
    """UTF-8, with the mark by which a spreadsheet knows it if there is more than ASCII."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(_cells(row, formulas=True) for row in rows)
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def as_workbook(tables: Mapping[str, Rows], replaceable: bool = True) -> bytes:
    """A sheet for each table. If it is ``replaceable``, a later save may take its place."""
    import openpyxl
    from openpyxl.packaging.custom import StringProperty
    from openpyxl.utils import get_column_letter

    cleaned = {name: [_cells(row, formulas=False) for row in rows] for name, rows in tables.items()}
    for name, rows in cleaned.items():
        if len(rows) > _MOST_ROWS:
            raise InputError(f"the table {name} has more than the {_MOST_ROWS:,} rows of a sheet")
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = "spcabench"
    if replaceable:
        book.properties.description = SAVED_SHEETS + ", ".join(tables)
        ends = [f"{get_column_letter(max(map(len, rows)))}{len(rows)}" for rows in cleaned.values()]
        for key, parts in (LAST_CELLS, ends), (CHECKSUMS, map(checksum, cleaned.values())):
            book.custom_doc_props.append(StringProperty(key, " ".join(parts)))  # type: ignore[attr-defined]
    for name, rows in cleaned.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for column, values in enumerate(itertools.zip_longest(*rows[:100]), 1):
            widest = max(len(value) if isinstance(value, str) else 10 for value in values)
            sheet.column_dimensions[get_column_letter(column)].width = min(widest, 60) + 3
        for number, row in enumerate(rows):
            sheet.append(list(_stored(sheet, row, header=number == 0)))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def checksum(rows: Iterable[Sequence[object]]) -> str:
    """Of a sheet's values, but not of the last digits, which spreadsheets round."""
    filled = [
        (number, at, f"{value:.9g}" if isinstance(value, int | float) else str(value))
        for number, row in enumerate(rows)
        for at, value in enumerate(row)
        if value is not None
    ]
    return f"{zlib.crc32(ascii(filled).encode()):08x}"


def _stored(sheet: Any, row: list[Any], header: bool) -> Iterable[Any]:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    for value in row:
        if value is None:
            yield None
            continue
        # openpyxl would round a number to 16 digits, and make a formula of a text with =.
        is_text = isinstance(value, str) or (
            isinstance(value, int) and abs(value) >= _LARGEST_WHOLE
        )
        cell = WriteOnlyCell(sheet, re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", str(value)))
        cell.data_type = "s" if is_text else "n"
        if is_text:
            cell.number_format = "@"  # It then stays text when someone edits it.
        if header:
            cell.font = Font(name="Calibri", size=11, bold=True)
        yield cell


def _cells(row: Sequence[object], formulas: bool) -> list[Any]:
    return [_cell(value, formulas) for value in row]


def _cell(value: object, formulas: bool) -> str | int | float | None:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if not math.isfinite(number):
            return None if math.isnan(number) else guarded(str(number), formulas)
        return int(number) if number.is_integer() and abs(number) < _LARGEST_WHOLE else number
    if isinstance(value, Verbatim):
        return str(value)
    if value is None or value == "":
        return None
    text = re.sub("[\0-\b\v-\x1f\ud800-\udfff\ufffe\uffff]", " ", str(value).replace("\r\n", "\n"))
    if len(text) >= _LONGEST_TEXT:
        raise InputError(
            f"{fields.shown(text)} is longer than a cell's {_LONGEST_TEXT:,} characters"
        )
    return guarded(text, formulas)
