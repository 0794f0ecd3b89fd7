"""Exchange a folder's tables so that a failure undoes it, and a killed save can be repeated.

The nodes leave first and arrive last, so no mixture of old and new tables reads as a truss. The
settings leave last and arrive first, so any tables in the folder are known for saved ones.
"""

import contextlib
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from spcabench.core.errors import InputError
from spcabench.core.system.files import copy_permissions, is_read_only
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.sheets import is_result, table_named
from spcabench.families.truss.files.tables.storage.folder import read_folder, table_files
from spcabench.families.truss.files.tables.writing.edits import keep_edited_files

_SAVED = [f"{name}.csv" for name in (*layout.REQUIRED, "settings", "uncertainty", "combinations")]
_NEW, _OLD = ".spcabench-new", ".spcabench-old"
_DIGITS = "[0-9a-f]" * 32
"""Earlier releases moved the tables through hidden folders with such names."""


def foreign_files(folder: Path, results: Iterable[str] = ("results.csv",)) -> list[str]:
    """The files that saving would replace, though they are of no earlier save or are protected."""
    names = [*table_files(folder)[0].values(), *(n for n in results if (folder / n).exists())]
    if not _was_saved(folder):
        return names
    return [
        name + ", which is read-only" * is_read_only(folder / name)
        for name in names
        if not (name.lower() in _SAVED or is_result(name))
        or (folder / name).is_dir()
        or is_read_only(folder / name)
    ]


def write_folder(folder: Path, files: dict[str, bytes]) -> None:
    """Make these the folder's tables. A link is followed, and a file keeps its permissions."""
    exists = folder.is_dir()
    if exists and (foreign := foreign_files(folder, filter(is_result, files))):
        raise InputError(f"saving here would destroy {foreign[0]}; save under another name")
    if "results.csv" not in files and (folder / "results.csv").exists():
        fields.warn(f"{folder}: the results there are left from an earlier truss")
    folder = _real(folder)
    folder.mkdir(exist_ok=True)
    places = {name: _real(folder / name) for name in files}
    stale = {name: folder / name for name in table_files(folder)[0].values() if name not in files}
    keep_edited_files(folder, [*stale, *places])
    try:
        for name, place in places.items():
            _stage(place, files[name])
        _exchange(_in_order(stale | places), _in_order(places)[::-1])
    except BaseException:
        for place in places.values():
            _beside(place, _NEW).unlink(missing_ok=True)
        if not exists:
            with contextlib.suppress(OSError):
                folder.rmdir()
        raise
    olds = [_beside(place, _OLD) for place in places.values()]
    for leftover in (*olds, *folder.glob(f".*{_OLD}"), *folder.glob(f".*{_NEW}")):
        leftover.unlink(missing_ok=True)
    for hidden in (*folder.glob(f".{_DIGITS}.old"), *folder.glob(f".{_DIGITS}.part")):
        shutil.rmtree(hidden, ignore_errors=True)


def _was_saved(folder: Path) -> bool:
    """Saved settings begin with the format. Typed tables may hold notes that would be lost."""
    if _beside(_real(folder / "settings.csv"), _OLD).exists() or any(
        folder.glob(f".{_DIGITS}.old")
    ):
        return True
    settings = read_folder(folder, ["settings"])[0].get("settings")
    rows = settings.rows if settings else {}
    return [rows.get(number, {}).get(1) for number in (1, 2)] == ["key", "format"]


def _stage(place: Path, content: bytes) -> None:
    staged = _beside(place, _NEW)
    with staged.open("wb") as file:
        copy_permissions(place if place.exists() else _beside(place, _OLD), staged)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _exchange(leaving: list[Path], arriving: list[Path]) -> None:
    """Move the old tables out and the new ones in, or else put everything back."""
    moves = [(place, _beside(place, _OLD)) for place in leaving]
    moves += [(_beside(place, _NEW), place) for place in arriving]
    begun = []
    try:
        for source, target in moves:
            if os.path.lexists(source):
                begun.append((source, target))
                source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.replace(source)
        raise


def _in_order(places: dict[str, Path]) -> list[Path]:
    """The nodes first, and the settings last."""
    rank = {"nodes": -1, "settings": 1}
    names = sorted(places, key=lambda name: rank.get(table_named(Path(name).stem) or "", 0))
    return [places[name] for name in names]


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _beside(place: Path, ending: str) -> Path:
    return place.with_name(f".{place.name}{ending}")
