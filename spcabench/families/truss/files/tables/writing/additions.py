"""What a workbook holds that ``as_workbook`` did not write, and that saving again would destroy."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple

from spcabench.core.errors import InputError
from spcabench.core.system.files import MAX_BYTES
from spcabench.families.truss.files.tables.storage.encoding import (
    CHECKSUMS,
    LAST_CELLS,
    SAVED_SHEETS,
    checksum,
)
from spcabench.families.truss.files.tables.storage.workbook import unpack

_ELEMENTS = {
    "a chart or picture": "drawing|picture|oleObject|control|sparkline",
    "a comment": "legacyDrawing",
    "a formula": "f",
    "a link": "hyperlink",
    "a rule for cells": "dataValidation|conditionalFormatting",
    "a formatted table": "tablePart",
}
"""The names that a sheet's XML has for them."""
_FILLED = re.compile(rb'<(?:\w+:)?c r="([A-Z]+\d+)"[^>]*(?<!/)>\s*<(?!/)')


def additions(path: Path) -> list[str]:
    """In words, each thing of the user's. A changed value in a saved table is none."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        macros = any("vbaProject" in name for name in unpack(content))
        with warnings.catch_warnings(action="ignore"):  # Of styles that it would not write.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
        return [*_in_sheets(book), *_in_book(book), *["its macros"] * macros]
    except (InputError, OSError, MemoryError):
        raise
    except Exception:  # A damaged part can raise nearly anything inside openpyxl.
        raise InputError("saving here would destroy a file that is no readable workbook") from None


def edited_sheets(path: Path) -> list[str]:
    """In a workbook without ``additions``, the sheets whose values have changed since the save."""
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True)
        saved = _recorded(book, CHECKSUMS)
        sheets = [sheet for sheet in book.worksheets if saved.get(sheet.title)]
        return [sheet.title for sheet in sheets if checksum(sheet.values) != saved[sheet.title]]


def _recorded(book: Any, key: str) -> dict[str, str]:
    """For each saved sheet, what a property says of it. Earlier releases recorded nothing."""
    saved = (book.properties.description or "").partition(SAVED_SHEETS)[2].split(", ")
    noted = "".join(item.value for item in book.custom_doc_props if item.name == key).split()
    return dict.fromkeys(saved, "") | dict(zip(saved, noted, strict=False))


def _in_sheets(book: Any) -> list[str]:
    saved = _recorded(book, LAST_CELLS)
    found = [f"sheet {sheet.title!r}" for sheet in book.chartsheets]
    for sheet in book.worksheets:
        with sheet._get_source() as source:
            text = source.read()
        things = [thing for thing, names in _ELEMENTS.items() if _has(text, names)]
        if sheet.title not in saved:
            found += [f"sheet {sheet.title!r}"] * (bool(things) or _has(text, "v|is"))
            continue
        if saved[sheet.title] and (cell := _beyond(text, saved[sheet.title])):
            things.append(f"the cell {cell}")
        found += [f"{thing} on sheet {sheet.title!r}" for thing in things]
    return found


def _in_book(book: Any) -> list[str]:
    named = [name for owner in (book, *book.worksheets) for name in owner.defined_names]
    coloured = any(getattr(fill, "patternType", "solid") == "solid" for fill in book._fills)
    return [f"the name {name!r}" for name in named] + ["the colours of its cells"] * coloured


def _has(text: bytes, names: str) -> bool:
    return bool(re.search(rf"<(\w+:)?({names})[ />]".encode(), text))


def _beyond(text: bytes, last: str) -> str | None:
    """The first cell that is filled below or beside a table."""
    rows, columns = coordinate_to_tuple(last)
    for match in _FILLED.finditer(text):
        row, column = coordinate_to_tuple(match[1].decode())
        if row > rows or column > columns:
            return match[1].decode()
    return None
