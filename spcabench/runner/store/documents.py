"""The documents of one kind in a result folder, loose or packed.

A loose document is a file of its own, ``KIND/NAME.json.gz``, so that a run can add it atomically.
Packed documents are the lines of ``KIND.jsonl.gz``. A loose document hides a packed one of the same
name, and each conversion writes before it deletes, so a crash at any point loses nothing.
"""

import contextlib
import gzip
import io
import json
import re
import warnings
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from spcabench.core.errors import InputError, InputWarning
from spcabench.core.system.files import write_atomically

FORMAT = 1
"""Of each document, loose or packed."""
SUFFIX = ".json.gz"
DAMAGE = (OSError, EOFError, ValueError, zlib.error)

Document = dict[str, Any]


class Documents:
    """Documents by name."""

    def __init__(self, folder: Path, kind: str) -> None:
        self.loose, self.packed = folder / kind, folder / f"{kind}.jsonl.gz"
        self._lines: dict[str, Document] = {}
        self._stamp: tuple[int, ...] = ()

    def names(self) -> set[str]:
        """The name of every document."""
        loose = {path.name.removesuffix(SUFFIX) for path in self.loose.glob(f"*{SUFFIX}")}
        ours = {name for name in loose if re.fullmatch("[0-9a-f]+", name)}  # Ours are digests.
        return ours | set(self.lines())

    def path(self, name: str) -> Path:
        """Where a loose document lies."""
        return self.loose / f"{name}{SUFFIX}"

    def read(self, name: str) -> Any:
        """A document, or ``None`` if it is absent or damaged."""
        path = self.path(name)
        try:
            return versioned(json.loads(gzip.decompress(path.read_bytes())), path)
        except FileNotFoundError:
            return self.lines().get(name)
        except InputError:
            raise
        except DAMAGE:
            message = f"{path} is damaged and is left out; repeating the run restores it"
            warnings.warn(message, InputWarning, stacklevel=2)
            return None

    def write(self, name: str, document: Mapping[str, Any]) -> None:
        """Add or replace a document."""
        self.loose.mkdir(exist_ok=True)
        write_atomically(self.path(name), _compressed([{"format": FORMAT, **document}], ""))

    def pack(self, documents: Mapping[str, Document]) -> None:
        """Make these the packed documents, in their order, and drop their loose files."""
        if documents:
            lines = [{"name": name, "document": item} for name, item in documents.items()]
            write_atomically(self.packed, _compressed(lines, "\n"))
        for name in documents:
            self.path(name).unlink(missing_ok=True)
        with contextlib.suppress(OSError):  # A damaged or a foreign file stays.
            self.loose.rmdir()

    def unpack(self) -> None:
        """Give every packed document a file of its own."""
        for name, document in self.lines().items():
            if not self.path(name).exists():
                self.write(name, document)
        self.packed.unlink(missing_ok=True)

    def lines(self) -> dict[str, Document]:
        """The packed documents. They are read again only if the file was replaced."""
        try:
            status = self.packed.stat()
            if (stamp := (status.st_ino, status.st_size, status.st_mtime_ns)) != self._stamp:
                lines = gzip.decompress(self.packed.read_bytes()).splitlines()
                self._lines, self._stamp = dict(map(self._entry, lines)), stamp
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except InputError:
            raise
        except (*DAMAGE, KeyError, TypeError):
            raise InputError(
                f"{self.packed} is damaged; copy it again, or move it away and repeat the run"
            ) from None
        return self._lines

    def _entry(self, line: bytes) -> tuple[str, Document]:
        entry = json.loads(line)
        if not re.fullmatch(r"[\w-]+", entry["name"]):  # It becomes a file name.
            raise ValueError(entry["name"])
        return entry["name"], versioned(entry["document"], self.packed)


def versioned(data: Any, path: Path, known: Collection[int] = (FORMAT,)) -> Document:
    """The data, if they carry a format version that this release reads."""
    if not isinstance(data, dict) or "format" not in data:
        raise ValueError(path)
    if data["format"] not in known:
        raise InputError(
            f"{path} has result format {data['format']!r}, but this release reads format "
            f"{' or '.join(map(str, known))}; upgrade spcabench"
        )
    return data


def _compressed(items: list[Document], ending: str) -> bytes:
    """Compact JSON under a gzip header that names no time and no system."""
    text = "".join(json.dumps(i, allow_nan=False, separators=(",", ":")) + ending for i in items)
    buffer = io.BytesIO()
    with gzip.GzipFile(fileobj=buffer, mode="wb", mtime=0) as file:
        file.write(text.encode())
    return buffer.getvalue()
