"""From a workbook or a folder to a document in format 1."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from spcabench.core.errors import InputError, InputWarning
from spcabench.families.truss.files.changes import Changes
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.cells import Grid
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.storage import folder
from spcabench.families.truss.files.tables.translation.document import translate

_WORKBOOKS = (".xlsx", ".xlsm", ".xltx", ".xltm")
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".fods", ".numbers")


def is_tables(path: Path) -> bool:
    """Whether a path is for ``read_tables``, if only to be told what to do instead."""
    if path.is_dir() or path.suffix.lower() in _WORKBOOKS + _OTHER_WORKBOOKS:
        return True
    return _is_packed(path) or (path.suffix.lower() in (".csv", ".tsv") and not _is_document(path))


def read_tables(
    path: Path, changes: Changes | None = None
) -> tuple[dict[str, Any], Callable[[str], str]]:
    """The document, and a function that words the places in a message about it as rows.

    ``changes`` are not made, but must fit the units that the tables state.
    """

    def warn(message: str) -> None:
        warnings.warn(f"{path}: {message}", InputWarning, stacklevel=2)

    try:
        grids, others = _grids(path)
        _ensure_complete(grids, others, "file" if path.is_dir() else "sheet")
        if others:
            warn(f"not read, as no table of a truss has such a name: {', '.join(others[:10])}")
        peers: list[Table] = []
        filled = [name for name in layout.TABLES if name in grids and grids[name].rows]
        tables = {name: Table(name, grids[name], peers, warn) for name in filled}
        # Settings are typed more than exported, so their notation says little of the rest.
        peers += [table for name, table in tables.items() if name != "settings"]
        for name in sorted(grids.keys() - tables.keys()):
            warn(f"{grids[name].label} is empty")
        for name in ("uncertainty", "combinations"):
            if name in tables and not tables[name].rows:
                warn(f"{tables[name].label} has no rows below its header")
        document, places = translate(tables, changes or Changes())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be read: {error.strerror}") from None
    return document, places.locate


def _grids(path: Path) -> tuple[dict[str, Grid], list[str]]:
    if path.is_dir():
        return folder.read_folder(path)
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

    return read_workbook(path)


def _ensure_complete(grids: dict[str, Grid], others: list[str], kind: str) -> None:
    for name in layout.REQUIRED:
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
