"""A save records a checksum of each table, so that the next save can keep a copy of any edits."""

import itertools
import re
import shutil
import zlib
from collections.abc import Iterable
from pathlib import Path

from spcabench.families.truss.files import fields

_ROW = b"# checksums of the saved tables,"
"""In a folder, this comment in the settings holds them."""
_RECORD = re.compile(b"(?m)^" + _ROW + rb"(.*)\n?")


def with_checksums(files: dict[str, bytes]) -> dict[str, bytes]:
    """A folder's files, with the record of them all."""
    record = _ROW + b" ".join(map(_checksum, files.values())) + b"\n"
    return files | {"settings.csv": files["settings.csv"] + record}


def keep_edited_files(folder: Path, names: Iterable[str]) -> None:
    """Copy those of these files that have changed since they were saved."""
    settings = folder / "settings.csv"
    if not (record := settings.is_file() and _RECORD.search(settings.read_bytes())):
        return
    for file in filter(Path.is_file, map(folder.joinpath, names)):
        content = _RECORD.sub(b"", file.read_bytes())
        if content and _checksum(content) not in record[1]:
            keep_copy(file, "this table", f"{file.suffix}.bak")


def keep_copy(path: Path, what: str, suffix: str) -> None:
    """Copy a file to a name that is free, and say so."""
    names = (path.with_name(f"{path.stem}-edited-{n}{suffix}") for n in itertools.count(1))
    copy = next(name for name in names if not (name.exists() or name.is_symlink()))
    shutil.copy2(path, copy)
    fields.warn(
        f"{path}: {what} has changed since it was saved, and is replaced; your version is kept "
        f"as {copy.name}"
    )


def _checksum(content: bytes) -> bytes:
    return b"%08x" % zlib.crc32(content.replace(b"\r\n", b"\n"))
