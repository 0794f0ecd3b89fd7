"""Write a truss as a workbook or as a folder, without harm to what else is there."""

import re
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType

from spcabench.core.errors import InputError
from spcabench.core.system.files import MAX_BYTES, write_atomically
from spcabench.families.truss.files.limits import MAX_VALUES
from spcabench.families.truss.files.tables.sheets import is_result
from spcabench.families.truss.files.tables.storage.encoding import Rows, as_csv, as_workbook
from spcabench.families.truss.files.tables.writing.edits import keep_copy, with_checksums
from spcabench.families.truss.files.tables.writing.folder import foreign_files, write_folder
from spcabench.families.truss.files.tables.writing.rows import truss_rows
from spcabench.families.truss.structure import Truss


def write_tables(
    truss: Truss, path: Path, extra: Mapping[str, Rows] = MappingProxyType({})
) -> None:
    """Write a workbook if the suffix is .xlsx, and else a folder of CSV files.

    ``extra`` holds tables of results, each with its header first. Their names begin with
    ``results``, so they are not read back.
    """
    results = _result_names(extra)
    ensure_replaceable(path)
    try:
        own = truss_rows(truss)
        if _is_workbook(path):
            _write_workbook(path, as_workbook({**own, **results}))
        else:
            files = {f"{name}.csv": as_csv(rows) for name, rows in {**own, **results}.items()}
            size = sum(len(files[f"{name}.csv"]) for name in own)
            if size > MAX_BYTES or sum(len(r) * len(r[0]) for r in own.values()) > MAX_VALUES:
                raise InputError("the tables would be too large to read back; save as .json")
            write_folder(path, with_checksums(files))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def ensure_replaceable(path: Path) -> None:
    """Refuse a place where saving would destroy something other than an earlier save."""
    try:
        if path.exists() and path.is_dir() == _is_workbook(path):
            raise InputError(
                "this is a folder" if path.is_dir() else "this is a file, not a folder"
            )
        if path.exists() and (foreign := (foreign_files if path.is_dir() else _additions)(path)):
            raise InputError(f"saving here would destroy {', '.join(foreign[:10])}")
    except InputError as error:
        raise InputError(f"{path}: {error}; save under another name") from None


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def _result_names(extra: Mapping[str, Rows]) -> dict[str, Rows]:
    """Names that are distinct and legal for a sheet and for a file, whatever the user's text."""
    named: dict[str, Rows] = {}
    for name, rows in extra.items():
        if not is_result(name):
            raise ValueError(f"the name of a further table must begin with results, not {name!r}")
        legal = re.sub(r"[^\w .+-]", "_", name)[:31].rstrip(" .")
        if legal.casefold() in map(str.casefold, named):
            legal = f"{legal[:24]}~{len(named) + 1}"
        named[legal] = rows
    return named


def _additions(path: Path) -> list[str]:
    from spcabench.families.truss.files.tables.writing.additions import additions

    return additions(path) if path.stat().st_size else []


def _write_workbook(path: Path, content: bytes) -> None:
    from spcabench.families.truss.files.tables.storage.workbook import unpack
    from spcabench.families.truss.files.tables.writing.additions import edited_sheets

    try:
        unpack(content)
    except InputError as error:
        raise InputError(f"{error}, so it could not be read back; save as a folder") from None
    if path.exists() and path.stat().st_size and (edited := edited_sheets(path)):
        keep_copy(path, f"sheet {edited[0]!r}" + " (among others)" * (len(edited) > 1), path.suffix)
    write_atomically(path, content)
