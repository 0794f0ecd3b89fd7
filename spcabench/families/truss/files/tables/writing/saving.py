"""Write a truss as a workbook or as a folder, without harm to what else is there."""

import contextlib
import re
import shutil
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import MappingProxyType

from spcabench.core.errors import InputError
from spcabench.core.system.files import MAX_BYTES, write_atomically
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.limits import MAX_VALUES
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.storage.encoding import Rows, as_csv, as_workbook
from spcabench.families.truss.files.tables.storage.folder import read_folder, table_files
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
            _write_folder(path, files)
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
        if path.exists() and (
            foreign := (_foreign_files if path.is_dir() else _foreign_sheets)(path)
        ):
            raise InputError(f"saving here would destroy {', '.join(foreign[:10])}")
    except InputError as error:
        raise InputError(f"{path}: {error}; save under another name") from None


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def _result_names(extra: Mapping[str, Rows]) -> dict[str, Rows]:
    """Names that are distinct and legal for a sheet and for a file, whatever the user's text."""
    named: dict[str, Rows] = {}
    for name, rows in extra.items():
        if not layout.is_result(name):
            raise ValueError(f"the name of a further table must begin with results, not {name!r}")
        legal = re.sub(r"[^\w .+-]", "_", name)[:31].rstrip(" .")
        if legal.casefold() in map(str.casefold, named):
            legal = f"{legal[:24]}~{len(named) + 1}"
        named[legal] = rows
    return named


def _foreign_files(folder: Path, results: Iterable[str] = ("results.csv",)) -> list[str]:
    chosen, _ = table_files(folder)
    if not _was_saved(folder):
        return [*chosen.values(), *(name for name in results if (folder / name).exists())]
    return [
        name
        for name in chosen.values()
        if not (name.lower().endswith(".csv") and (folder / name).is_file())
    ]


def _was_saved(folder: Path) -> bool:
    """Saved settings begin with the format. Typed tables may hold notes that would be lost."""
    settings = read_folder(folder, ["settings"])[0].get("settings")
    rows = settings.rows if settings else {}
    return [rows.get(number, {}).get(1) for number in (1, 2)] == ["key", "format"]


def _foreign_sheets(path: Path) -> list[str]:
    from spcabench.families.truss.files.tables.storage.workbook import foreign_sheets

    return [f"sheet {name!r}" for name in foreign_sheets(path)] if path.stat().st_size else []


def _write_workbook(path: Path, content: bytes) -> None:
    from spcabench.families.truss.files.tables.storage.workbook import unpack

    try:
        unpack(content)
    except InputError as error:
        raise InputError(f"{error}, so it could not be read back; save as a folder") from None
    write_atomically(path, content)


def _write_folder(folder: Path, files: dict[str, bytes]) -> None:
    exists = folder.is_dir()
    if exists and (foreign := _foreign_files(folder, filter(layout.is_result, files))):
        raise InputError(f"saving here would destroy {foreign[0]}; save under another name")
    if exists and "results.csv" not in files and (folder / "results.csv").exists():
        fields.warn(f"{folder}: the results there are left from an earlier truss")
    stage = (folder if exists else folder.parent) / f".{uuid.uuid4().hex}.part"
    stage.mkdir()
    try:
        for name, content in files.items():
            write_atomically(stage / name, content)
        if exists:
            _exchange(folder, stage, list(files))
        else:
            stage.rename(folder)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _exchange(folder: Path, stage: Path, names: list[str]) -> None:
    """Move the old tables out and the new ones in, or else put everything back.

    The nodes leave first and arrive last, so a crash between never leaves a mixture that reads.
    """
    chosen, _ = table_files(folder)
    old = [chosen[table] for table in layout.TABLES if table in chosen]
    old += [name for name in names if name not in old and layout.is_result(name)]
    aside = folder / f".{uuid.uuid4().hex}.old"
    moves = [(folder / name, aside / name) for name in old if (folder / name).is_file()]
    moves += [(stage / name, folder / name) for name in reversed(names)]
    aside.mkdir()
    try:
        for source, target in moves:
            source.rename(target)
    except BaseException:
        for source, target in reversed(moves):
            if target.is_file() and not source.exists():
                target.rename(source)
        with contextlib.suppress(OSError):
            aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)
