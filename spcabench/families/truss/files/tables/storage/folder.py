"""A folder of CSV files as grids of cells."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from spcabench.core.errors import InputError
from spcabench.core.system.files import MAX_BYTES, read_text
from spcabench.families.truss.files.limits import MAX_VALUES, TOO_MANY
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.cells import Cell, Grid, tidy
from spcabench.families.truss.files.tables.parsing.header import find_header
from spcabench.families.truss.files.tables.sheets import beside, choose, table_named

SUFFIXES = (".csv", ".tsv", ".txt")
_SEPARATORS = ",;\t|"


def table_files(folder: Path) -> tuple[dict[str, str], list[str]]:
    """The name of each table's file, and those of the other CSV files."""
    names = {}
    for file in sorted(folder.iterdir()):
        suffix, stem = file.suffix.lower(), re.sub(r"(?i)\.csv$", "", file.stem)
        wanted = suffix == ".csv" or (suffix in SUFFIXES and table_named(stem))
        if wanted and not file.name.startswith((".", "~")):  # Those are locks and metadata.
            names[file.name] = stem
    return choose(names)


def read_folder(
    folder: Path, wanted: Collection[str] = layout.TABLES
) -> tuple[dict[str, Grid], list[str]]:
    """The grid of each wanted table, and the names of the CSV files that are no tables."""
    found, others = table_files(folder)
    chosen = {table: name for table, name in found.items() if table in wanted}
    for name in chosen.values():
        if not (folder / name).is_file():
            raise InputError(f"{name} is not a file")
    if sum((folder / name).stat().st_size for name in chosen.values()) > MAX_BYTES:
        raise InputError(f"the tables are larger than the limit of {MAX_BYTES // 10**6} MB")
    grids, allowed = {}, MAX_VALUES
    for table, name in chosen.items():
        text = _text(folder / name)
        separator, text = _separator(text, layout.TABLES[table])
        allowed -= text.count(separator) + text.count("\n")
        if allowed < 0:
            raise InputError(f"{name}: with the other tables, {TOO_MANY}")
        grids[table] = _grid(name, text, separator)
    return grids, others


def read_beside(folder: Path) -> dict[str, Grid]:
    """The grids of the notes and the results, as far as they can be read."""
    names = {file.name: file.stem for file in sorted(folder.glob("*.csv"))}
    grids = {}
    for key, name in beside(names).items():
        with contextlib.suppress(InputError, OSError):
            if (folder / name).is_file():
                grids[key] = _grid(
                    name, *_separator(_text(folder / name), layout.TABLES["bars"])[::-1]
                )
    return grids


def _text(file: Path) -> str:
    with file.open("rb") as stream:
        if stream.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{file.name} is a workbook under another name; save it as CSV")
    try:
        return read_text(file).lstrip("\ufeff")
    except InputError as error:
        raise InputError(file.name + str(error).removeprefix(str(file))) from None


def _separator(text: str, form: layout.Layout) -> tuple[str, str]:
    """The separator that a ``sep=`` line names, or else the one under which there is a header."""
    if declared := re.match(r'(?i)"?sep=([^\n"])"?[,;\t ]*(?=\n|$)', text):
        return declared[1], text[declared.end() :]

    def score(separator: str) -> tuple[int, int]:
        try:
            lines = itertools.islice(_lines(text[:200_000], separator, strict=False), 500)
            rows = {number: _filled(line) for number, line in lines}
        except csv.Error:
            return 0, 0
        top, columns = find_header(Grid("", {n: row for n, row in rows.items() if row}), form)
        found = len({column.key for column in columns}.intersection(form.required))
        return found, len(rows[top]) if found > 1 else sum(len(row) > 1 for row in rows.values())

    return max(_SEPARATORS, key=score), text


def _grid(name: str, text: str, separator: str) -> Grid:
    unpadded = re.sub(rf'" +(?={re.escape(separator)}|\n|$)', '"', text)
    for version in (text, unpadded):
        grid, last = Grid(name, {}, separator), 0
        try:
            for last, line in _lines(version, separator, strict=True):
                if row := _filled(line):
                    grid.rows[last], grid.widths[last] = row, len(line)
            return grid
        except csv.Error as error:
            cause = str(error)
    raise InputError(
        f"{name}, row {last + 1}: not valid CSV ({cause}); is there a stray quotation mark?"
    )


def _lines(text: str, separator: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Each record, with the number of the line where it begins."""
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    number = 1
    for line in reader:
        yield number, line
        number = reader.line_num + 1


def _filled(line: list[str]) -> dict[int, Cell]:
    return {column: _unwrapped(cell) for column, cell in enumerate(line, 1) if tidy(cell)}


def _unwrapped(cell: str) -> str:
    """Exporters write ``="007"`` to keep a spreadsheet from making a number of a text."""
    return cell[2:-1] if cell.startswith('="') and re.fullmatch(r'="[^"]+"', cell) else cell
