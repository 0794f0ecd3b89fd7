"""From a workbook or a folder to a document in format 1."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from spcabench.core.errors import InputError, InputNote, InputWarning
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.cells import Grid
from spcabench.families.truss.files.tables.ledger import Ledger
from spcabench.families.truss.files.tables.parsing.blocks import locate
from spcabench.families.truss.files.tables.parsing.header import find_header
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.storage import folder
from spcabench.families.truss.files.tables.translation.document import translate
from spcabench.families.truss.files.tables.translation.results import note_edited_results
from spcabench.families.truss.structure import Truss

_WORKBOOKS = (".xlsx", ".xlsm", ".xltx", ".xltm")
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".fods", ".numbers")
_MOST_NOTES = 12


def is_tables(path: Path) -> bool:
    """Whether a path is for ``read_tables``, if only to be told what to do instead."""
    if path.is_dir() or path.suffix.lower() in _WORKBOOKS + _OTHER_WORKBOOKS:
        return True
    return _is_packed(path) or (path.suffix.lower() in (".csv", ".tsv") and not _is_document(path))


def read_tables(path: Path) -> tuple[dict[str, Any], Callable[[str], str], Callable[[Truss], None]]:
    """The document; what words the places in a message about it as rows; and a last check."""

    def warn(message: str) -> None:
        warnings.warn(f"{path}: {message}", InputWarning, stacklevel=2)

    try:
        grids, others, spare = _grids(path, warn)
        grids, taken = locate(grids, spare, warn)
        others = [label for label in others if label not in taken]
        results = grids.pop("results", Grid("", {}))
        _ensure_complete(grids, others, "file" if path.is_dir() else "sheet")
        if others:
            warn(f"not read, as no table of a truss has such a name: {', '.join(others[:10])}")
        ledgers = {name: Ledger(grid, warn) for name, grid in grids.items()}
        document, places = translate(_tables(ledgers), list(ledgers.values()))
        if notes := [note for ledger in ledgers.values() for note in ledger.close()]:
            more = f"; and {len(notes) - _MOST_NOTES:,} more" * (len(notes) > _MOST_NOTES)
            listed = "; ".join(notes[:_MOST_NOTES]) + more
            warnings.warn(
                f"{path}: taken as notes, and not read: {listed}", InputNote, stacklevel=2
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be read: {error.strerror}") from None
    return document, places.locate, lambda truss: note_edited_results(results, truss, warn)


def _tables(ledgers: dict[str, Ledger]) -> dict[str, Table]:
    """Each cell of a sheet of notes speaks of the whole file."""
    tables: dict[str, Table] = {}
    peers: list[Table] = []
    for name, ledger in ledgers.items():
        form = layout.TABLES.get(name.rstrip("0123456789 "))  # Further loads are numbered.
        if form is None:
            ledger.take_as_notes()
        elif not ledger.grid.rows:
            ledger.warn(f"{ledger.grid.label} is empty")
        else:
            tables[name] = table = Table(form, ledger, peers)
            # Settings are typed more than exported, so their notation says little of the rest.
            peers += [table] * (form is not layout.PAIRS)
            if name in ("uncertainty", "combinations", "supports") and not table.rows:
                ledger.warn(f"{table.label} has no rows below its header")
    return tables


def _grids(
    path: Path, warn: Callable[[str], None]
) -> tuple[dict[str, Grid], list[str], list[Grid]]:
    if path.is_dir():
        grids, others = folder.read_folder(path)
        return grids | folder.read_beside(path), others, []
    path.stat()  # A missing file gets no advice on its format.
    suffix = path.suffix.lower()
    if path.name.startswith("~$"):
        raise InputError(f"this is a spreadsheet's lock file; give {path.name[2:]} itself")
    if suffix in _OTHER_WORKBOOKS:
        raise InputError(f"{suffix} is not read; save it as an Excel workbook (.xlsx)")
    if suffix not in _WORKBOOKS and not _is_packed(path):
        raise InputError(
            "one table is not a whole truss; give the folder that holds nodes.csv, bars.csv, "
            "loads.csv and settings.csv, or an .xlsx workbook with such sheets"
        )
    from spcabench.families.truss.files.tables.storage.workbook import read_workbook

    return read_workbook(path, warn)


def _ensure_complete(grids: dict[str, Grid], others: list[str], kind: str) -> None:
    for name in layout.REQUIRED:
        if name == "loads" and name not in grids:  # They may be columns of the nodes.
            _, columns = find_header(grids["nodes"], layout.TABLES["nodes"])
            if any(column.key in layout.COMPONENTS for column in columns):
                return
        if name not in grids:
            wanted = [table + ".csv" * (kind == "file") for table in (name, *layout.REQUIRED)]
            found = ", ".join([*(grid.label for grid in grids.values()), *others][:10])
            raise InputError(
                f"the {kind} {wanted[0]!r} is missing; a truss needs {', '.join(wanted[1:])}"
                + f", and here are {found}" * bool(found)
            )
        if not grids[name].rows:
            raise InputError(f"{grids[name].label} is empty")


def _start(path: Path) -> bytes:
    """The first bytes of a file. A pipe is left alone, since it can be read only once."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(200)
    except OSError:
        pass
    return b""


def _is_packed(path: Path) -> bool:
    return _start(path).startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _is_document(path: Path) -> bool:
    """JSON and YAML are read under any name."""
    start = _start(path).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n")
    return start.startswith((b"{", b"---", b"format:", b"name:", b"nodes:"))
