"""A result folder: a manifest, and one atomically written file for each cell and problem."""

import contextlib
import gzip
import json
import os
import uuid
import warnings
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from spcabench.core.errors import InputError, InputWarning
from spcabench.core.files import write_atomically
from spcabench.core.status import Status
from spcabench.runner.cell import Cell
from spcabench.runner.environment import behind
from spcabench.runner.store.record import Record, plain

FORMAT = 1
MANIFEST = "spcabench.json"

_SUFFIX = ".json.gz"
_DAMAGE = (OSError, EOFError, ValueError, zlib.error)


class Store:
    """Reads a result folder at any time, and writes it under a lock."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)

    def manifest(self) -> dict[str, Any]:
        """The folder's format version, its plans, and the cells that they asked for."""
        path = self.folder / MANIFEST
        if not path.is_file():
            what = "holds no results" if self.folder.is_dir() else "is not a folder"
            raise InputError(f"{self.folder} {what}; make one with: spcabench run --out FOLDER")
        try:
            return _versioned(json.loads(path.read_bytes()), path)
        except InputError:
            raise
        except _DAMAGE:
            raise InputError(
                f"{path} is damaged; delete it and repeat the run, which keeps finished cells"
            ) from None

    def records(self) -> Iterator[tuple[str, Record]]:
        """Each stored cell with its slot, in the order of the plans."""
        order = {slot: place for place, slot in enumerate(self.manifest()["planned"])}
        slots = [path.name.removesuffix(_SUFFIX) for path in self.folder.glob(f"cells/*{_SUFFIX}")]
        for slot in sorted(slots, key=lambda slot: (order.get(slot, len(order)), slot)):
            if (record := self._read("cells", slot)) is not None:
                yield slot, record

    def problem(self, data: str) -> dict[str, Any]:
        """The facts of a problem, by its digest."""
        return self._read("problems", data) or {}

    def is_current(self, cell: Cell, software: dict[str, str | None]) -> bool:
        """Whether the folder has this cell's row, from the same inputs and software, unfailed."""
        record = self._read("cells", cell.slot)
        return (
            record is not None
            and record["key"] == cell.key
            and record["environment"]["software"] == behind(cell.settings["backend"], software)
            and record["row"]["status"] != Status.FAILED
        )

    @contextlib.contextmanager
    def writing(self, plan: str, cells: Sequence[Cell], reference: bool = False) -> Iterator[None]:
        """Lock the folder, and note the plan and its problems."""
        self._previous(reference)
        try:
            for name in ("cells", "problems"):
                (self.folder / name).mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(f"{self.folder}: cannot hold results: {error.strerror}") from None
        try:
            lock = FileLock(self.folder / ".lock").acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"{self.folder}: another run is writing here; wait for it, or choose another --out"
            ) from None
        with lock:
            for name in ("cells", "problems"):
                for leftover in self.folder.glob(f"{name}/.*.part"):
                    leftover.unlink()
            before = self._previous(reference)
            manifest = {
                "format": FORMAT,
                "reference": reference,
                "plans": list(dict.fromkeys([*before.get("plans", []), plan])),
                "planned": list(
                    dict.fromkeys([*before.get("planned", []), *(c.slot for c in cells)])
                ),
            }
            write_atomically(self.folder / MANIFEST, json.dumps(manifest).encode() + b"\n")
            for data, resolved in {cell.problem.data: cell.problem for cell in cells}.items():
                if self._read("problems", data) is None:
                    self._write("problems", data, plain(resolved.facts))
            yield

    def retire(self, cell: Cell) -> None:
        """Move a row that is about to be redone aside, so that it is neither used nor lost."""
        path = self._path("cells", cell.slot)
        if path.exists():
            aside = self._path("superseded", f"{cell.slot}-{uuid.uuid4().hex[:8]}")
            aside.parent.mkdir(exist_ok=True)
            path.replace(aside)

    def add(self, cell: Cell, record: Record) -> None:
        """Store a finished cell."""
        self._write("cells", cell.slot, dict(record))

    def _previous(self, reference: bool) -> dict[str, Any]:
        before = self.manifest() if (self.folder / MANIFEST).is_file() else {}
        if before.get("reference") and not reference:
            raise InputError(
                f"{self.folder} holds reference results; choose another --out, or pass "
                "--reference to change them"
            )
        return before

    def _path(self, kind: str, name: str) -> Path:
        return self.folder / kind / f"{name}{_SUFFIX}"

    def _write(self, kind: str, name: str, data: dict[str, Any]) -> None:
        text = json.dumps({"format": FORMAT} | data, allow_nan=False, separators=(",", ":"))
        write_atomically(self._path(kind, name), gzip.compress(text.encode(), mtime=0))

    def _read(self, kind: str, name: str) -> Any:
        path = self._path(kind, name)
        try:
            return _versioned(json.loads(gzip.decompress(path.read_bytes())), path)
        except FileNotFoundError:
            return None
        except InputError:
            raise
        except _DAMAGE:
            message = f"{path} is damaged and is left out; repeating the run restores it"
            warnings.warn(message, InputWarning, stacklevel=2)
            return None


def _versioned(data: Any, path: Path) -> dict[str, Any]:
    if not isinstance(data, dict) or "format" not in data:
        raise ValueError(path)
    if data["format"] != FORMAT:
        raise InputError(
            f"{path} has result format {data['format']!r}, but this release reads format "
            f"{FORMAT}; upgrade spcabench"
        )
    return data
