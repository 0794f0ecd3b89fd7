"""An .xlsx workbook as grids of cells. Importing this module imports openpyxl."""

import datetime
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.cell.rich_text import CellRichText
from openpyxl.utils.cell import coordinate_to_tuple
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from spcabench.core.errors import InputError, describe
from spcabench.core.system.files import MAX_BYTES
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.limits import MAX_VALUES, TOO_MANY
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.cells import (
    Cell,
    Grid,
    Shown,
    Unusable,
    column_name,
    tidy,
)
from spcabench.families.truss.files.tables.sheets import beside, choose, hinted
from spcabench.families.truss.files.tables.storage import looks

_SAVE_AGAIN = "open it in a spreadsheet and save it as an Excel workbook (.xlsx)"
_ESCAPE = re.compile("_x(00[01][0-9A-Fa-f]|005F)_")
"""How a workbook stores a control character, and an underscore that might begin one."""
_DATE = Unusable(
    "is a date, which a spreadsheet makes of entries such as 1-2 or 1.5; format the cell as text "
    "or as a number, and type it again"
)
_NOT_COMPUTED = Unusable(
    "is a formula whose value was never computed; open the workbook in a spreadsheet, recalculate "
    "it and save it"
)


def read_workbook(path: Path, warn: fields.Warn) -> tuple[dict[str, Grid], list[str], list[Grid]]:
    """The grids of the tables, the notes and the results; and the other sheets that have cells.

    Their grids come last, if they may hold a table that is missing.
    """
    with _opened(path) as (book, computed):
        sheets = {f"sheet {sheet.title!r}": sheet for sheet in book.worksheets}
        names = {label: sheet.title for label, sheet in sheets.items()}
        hidden = [label for label, sheet in sheets.items() if sheet.sheet_state != "visible"]
        chosen, others = choose(names)
        wanted = chosen | beside(names)
        grids = {table: _grid(label, sheets[label], computed) for table, label in wanted.items()}
        others = [label for label in others if _has_cells(sheets[label])]
        lacking = {*layout.REQUIRED, "settings"} - chosen.keys()
        likely = [x for x in others if (lacking or hinted(names[x])) and x not in hidden]
        spare = [_grid(label, sheets[label], computed) for label in likely]
    for label in filter(hidden.__contains__, chosen.values()):
        warn(f"{label} is hidden, but is read; unhide it to keep it, or delete it")
    return grids, others, spare


def unpack(content: bytes) -> dict[str, bytes]:
    """The parts of a workbook, within the limits on size."""
    limit = f"larger than the limit of {MAX_BYTES // 10**6} MB"
    if len(content) > MAX_BYTES:
        raise InputError(f"the file is {limit}")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        entries = archive.infolist()
        if sum(entry.file_size for entry in entries) > MAX_BYTES:
            raise InputError(f"unpacked, the workbook is {limit}")
        parts = {}
        for entry in entries:
            if entry.flag_bits & 1:
                raise InputError("the workbook is encrypted; save it without a password")
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"the workbook is packed in an unusual way; {_SAVE_AGAIN}")
            with archive.open(entry) as part:  # A read of a given size unpacks no more than that.
                parts[entry.filename] = part.read(entry.file_size + 1)
    if sum(part.count(b"<") - part.count(b"</") for part in parts.values()) > MAX_VALUES:
        raise InputError(TOO_MANY)
    return parts


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, bool]]:
    """The workbook, and whether a spreadsheet has computed its formulas."""
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"the workbook is encrypted, or in the old format .xls; {_SAVE_AGAIN}, with no password"
        )
    if not content.startswith(b"PK"):
        raise InputError(
            f"this is not a workbook; {_SAVE_AGAIN}" if content else "the file is empty"
        )
    try:
        parts = unpack(content)
        if "content.xml" in parts or "xl/workbook.bin" in parts:
            raise InputError(f"the workbook is in the format .ods or .xlsb; {_SAVE_AGAIN}")
        if "[Content_Types].xml" not in parts:
            raise InputError(
                "this is a zip archive but no workbook; unpack it, and give the folder"
            )
        main = parts.get("xl/workbook.xml", b"")
        if b"purl.oclc.org/ooxml" in main:
            raise InputError(f"the workbook is in the format Strict Open XML; {_SAVE_AGAIN}")
        checked, struck = io.BytesIO(), b"strike" in parts.get("xl/sharedStrings.xml", b"")
        with zipfile.ZipFile(checked, "w") as archive:
            for name in list(parts):
                archive.writestr(name, parts.pop(name))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles that it would not write.
            book = openpyxl.load_workbook(
                checked, read_only=True, keep_links=False, rich_text=struck
            )
            yield book, not re.search(rb"fullCalcOnLoad=.(1|true)", main)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged part can raise nearly anything inside openpyxl.
        cause = describe(error.__cause__ or error)[:120]
        raise InputError(f"the workbook is damaged ({cause}); {_SAVE_AGAIN}") from None


class _Parser(WorkSheetParser):
    """Gives only the cells that a sheet stores, and tells a formula from its cached value.

    openpyxl's own rows are padded to the farthest cell, and show one or the other.
    """

    def parse_cell(self, element: Any) -> Any:
        return {**super().parse_cell(element), "formula": element.findtext(FORMULA_TAG)}


def _has_cells(sheet: Any) -> bool:
    with sheet._get_source() as source:
        return bool(re.search(rb"<(\w+:)?(v|is|f)[ >]", source.read()))


def _grid(label: str, sheet: Any, computed: bool) -> Grid:
    grid, style = Grid(label, {}), functools.cache(functools.partial(_style, sheet))
    rows: dict[int, dict[int, Cell]] = {}
    has_values = False
    with sheet._get_source() as source:
        formats = sheet.parent._date_formats
        parser = _Parser(source, sheet._shared_strings, data_only=True, date_formats=formats)
        for cell in (cell for _, stored in parser.parse() for cell in stored):
            if (value := _value(cell)) is None:
                continue
            row, column = address = cell["row"], cell["column"]
            rows.setdefault(row, {})[column] = value
            is_number = isinstance(value, int | float)
            shown, struck = style(cell["style_id"], isinstance(value, int | float) and value < 0)
            if shown and is_number:
                grid.formats[address] = shown
            runs = cell["value"] if isinstance(cell["value"], CellRichText) else ()
            if struck or any(not isinstance(run, str) and run.font.strike for run in runs):
                grid.struck.add(address)
            own = rf"\$?{column_name(column)}\$?\d+"
            if cell["formula"] is not None and not computed:
                grid.zeros.extend([address] * (value == 0))
                has_values = has_values or value not in (0, _NOT_COMPUTED)
            if cell["formula"] and re.search(
                rf"(SUM\(|SUBTOTAL\(\d+,){own}:{own}", cell["formula"]
            ):
                grid.sums.add(address)
    while grid.zeros and not has_values:  # Libraries store nothing for a formula, or else zero.
        row, column = grid.zeros.pop()
        rows[row][column] = _NOT_COMPUTED
    _fill_merged(grid, rows, parser.merged_cells.mergeCell if parser.merged_cells else ())
    grid.rows.update({number: dict(sorted(rows[number].items())) for number in sorted(rows)})
    grid.hidden_rows.update(int(n) for n, row in parser.row_dimensions.items() if _is_hidden(row))
    for one in filter(_is_hidden, parser.column_dimensions.values()):
        grid.hidden_columns.update(range(int(one["min"]), min(int(one["max"]), 16_384) + 1))
    comments, boxes = looks.attachments(sheet)
    grid.comments.update({coordinate_to_tuple(at): text for at, text in comments.items()})
    margins = getattr(parser, "HeaderFooter", None)
    for margin in (margins.oddHeader, margins.oddFooter) if margins else ():
        parts = (margin.left, margin.center, margin.right) if margin else ()
        texts = (re.sub("&.|Page", "", part.text or "").strip() for part in parts)
        grid.texts.extend(("the page's margin", text) for text in texts if text)
    grid.texts.extend(("a text box", text) for text in boxes)
    grid.texts.extend(("its name", text) for text in re.findall(r"[(\[](.*)[)\]]", sheet.title))
    return grid


def _is_hidden(line: dict[str, str]) -> bool:
    return line.get("hidden") in ("1", "true") or line.get("ht", line.get("width")) == "0"


def _style(sheet: Any, number: int, negative: bool) -> tuple[Shown | None, bool]:
    """What a style's number format shows, and whether its font is struck out."""
    cell: Any = ReadOnlyCell(sheet, 1, 1, 0, style_id=number)
    try:
        return looks.shown(cell.number_format, negative), bool(cell.font.strike)
    except IndexError:  # Some libraries store no styles.
        return None, False


def _value(cell: Any) -> Cell | None:
    value = cell["value"]
    if cell["formula"] is not None and value is None and cell["data_type"] == "n":
        return _NOT_COMPUTED
    if cell["data_type"] == "e":
        return Unusable(f"holds the spreadsheet's error {value}")
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return _DATE
    if isinstance(value, CellRichText):
        value = str(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value) if tidy(value) else None
    return value


def _fill_merged(grid: Grid, rows: dict[int, dict[int, Cell]], ranges: Any) -> None:
    """A cell that is merged downwards holds for each of its rows that has other cells."""
    allowed = MAX_VALUES
    for area in ranges:
        top, column = first = area.min_row, area.min_col
        if (value := rows.get(top, {}).get(column)) is not None:
            grid.spans[first] = area.max_col
            allowed -= area.max_row - top
            if allowed < 0:
                raise InputError(TOO_MANY)
            for number in filter(rows.__contains__, range(top + 1, area.max_row + 1)):
                rows[number][column], grid.copies[number, column] = value, top
                if first in grid.formats:
                    grid.formats[number, column] = grid.formats[first]
