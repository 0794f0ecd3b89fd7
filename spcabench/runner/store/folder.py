"""A result folder: a manifest, and a document for each cell, problem and bound."""

import contextlib
import dataclasses
import json
import os
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from spcabench.core.errors import InputError
from spcabench.core.status import Status
from spcabench.core.system.files import write_atomically
from spcabench.runner.cell import Cell
from spcabench.runner.environment import behind
from spcabench.runner.store.documents import DAMAGE, SUFFIX, Document, Documents, versioned
from spcabench.runner.store.record import Record, plain
from spcabench.runner.store.run_set import RunSet, joined

MANIFEST = "spcabench.json"
LOOSE, PACKED = 1, 2
"""The formats of a folder. One with any packed document says so, and older releases refuse it."""


class Store:
    """Reads a result folder at any time, and writes it under a lock."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self._collections = [
            Documents(self.folder, kind) for kind in ("problems", "bounds", "cells")
        ]
        self._problems, self._bounds, self._cells = self._collections

    def manifest(self) -> dict[str, Any]:
        """The folder's format version, its plans and sets, and the cells that they asked for."""
        path = self.folder / MANIFEST
        if not path.is_file():
            what = "holds no results" if self.folder.is_dir() else "is not a folder"
            raise InputError(f"{self.folder} {what}; make one with: spcabench run --out FOLDER")
        try:
            manifest = versioned(json.loads(path.read_bytes()), path, (LOOSE, PACKED))
            if "planned" not in manifest:
                raise ValueError(path)
            return manifest
        except InputError:
            raise
        except DAMAGE:
            raise InputError(
                f"{path} is damaged, or is not ours; move it away and repeat the run, which keeps "
                "finished cells"
            ) from None

    def sets(self) -> dict[str, RunSet]:
        """The named sets that ran here. Older folders have none."""
        return _sets_in(self.manifest())

    def records(self) -> Iterator[tuple[str, Record]]:
        """Each stored cell with its slot, in the order of the plans."""
        return self._documents(self._cells)

    def problem(self, data: str) -> dict[str, Any]:
        """The facts of a problem, by its digest."""
        return self._problems.read(data) or {}

    def bound(self, data: str) -> dict[str, Any] | None:
        """What ``add_bound`` stored for a problem, by the problem's digest."""
        document = self._bounds.read(data)
        return document and {key: value for key, value in document.items() if key != "format"}

    def is_current(self, cell: Cell, software: dict[str, str | None]) -> bool:
        """Whether the folder has this cell's row, from the same inputs and software, unfailed."""
        record = self._cells.read(cell.slot)
        return (
            record is not None
            and record["key"] == cell.key
            and record["environment"]["software"] == behind(cell.settings["backend"], software)
            and record["row"]["status"] != Status.FAILED
        )

    @contextlib.contextmanager
    def writing(
        self, plan: str, cells: Sequence[Cell], reference: bool, sets: Mapping[str, RunSet]
    ) -> Iterator[None]:
        """Lock the folder, and note the plan, its sets and its problems."""
        self._previous(reference)
        with self.locked():
            before = self._previous(reference)
            plans = dict.fromkeys([*before.get("plans", []), plan])
            planned = dict.fromkeys([*before.get("planned", []), *(cell.slot for cell in cells)])
            manifest = {"reference": reference, "plans": list(plans), "planned": list(planned)}
            if ran := joined(_sets_in(before), sets):
                manifest["sets"] = {name: dataclasses.asdict(item) for name, item in ran.items()}
            self._declare(manifest)
            for data, resolved in {cell.problem.data: cell.problem for cell in cells}.items():
                if self._problems.read(data) is None:
                    self._problems.write(data, plain(resolved.facts))
            yield

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Make the folder, keep other writers out, and clear what a killed one left."""
        self._refuse_users_files()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.folder / ".lock").acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"{self.folder}: another run is writing here; wait for it, or choose another --out"
            ) from None
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(f"{self.folder}: cannot hold results: {error.strerror}") from None
        with lock:
            for place in (self.folder, *(collection.loose for collection in self._collections)):
                for leftover in place.glob(f".{'[0-9a-f]' * 32}.part"):
                    leftover.unlink()
            yield

    def retire(self, cell: Cell) -> None:
        """Move a row that is about to be redone aside, so that it is neither used nor lost."""
        if cell.slot in self._cells.lines():
            for collection in self._collections:
                collection.unpack()
            self._declare(self.manifest())
        if (path := self._cells.path(cell.slot)).exists():
            aside = self.folder / "superseded" / f"{cell.slot}-{uuid.uuid4().hex[:8]}{SUFFIX}"
            aside.parent.mkdir(exist_ok=True)
            path.replace(aside)

    def add(self, cell: Cell, record: Record) -> None:
        """Store a finished cell."""
        self._cells.write(cell.slot, record)

    def add_bound(self, data: str, document: dict[str, Any]) -> None:
        """Store or replace what is proven of a problem, by the problem's digest."""
        self._bounds.write(data, plain(document))

    def pack(self, source: "Store", edit: Callable[[Any], Any] = lambda record: record) -> None:
        """Make this folder, which must be locked, the packed form of ``source`` or of itself.

        Each cell's record goes through ``edit``.
        """
        manifest = source.manifest()
        wanted = [dict(source._documents(collection)) for collection in source._collections]
        wanted[-1] = {name: edit(record) for name, record in wanted[-1].items()}
        if not self.folder.samefile(source.folder):
            for collection, documents in zip(self._collections, wanted, strict=True):
                if any(collection.read(name) != documents.get(name) for name in collection.names()):
                    raise InputError(
                        f"{self.folder} holds results that {source.folder} lacks; choose another "
                        "--out, or delete that folder first"
                    )
        self._declare(manifest, packed=True)  # First, or an older release would miss rows.
        for collection, documents in zip(self._collections, wanted, strict=True):
            collection.pack(documents)

    def _refuse_users_files(self) -> None:
        """Stop if a name that the store needs is taken by something that it did not write."""
        if (self.folder / MANIFEST).is_file():
            self.manifest()
        lock, folders = self.folder / ".lock", [self.folder / "superseded"]
        for collection in self._collections:
            collection.lines()
            folders.append(collection.loose)
        taken = [path for path in folders if path.is_file()]
        if lock.is_file() and lock.stat().st_size:  # Taking the lock would empty it.
            taken.append(lock)
        if taken:
            raise InputError(
                f"{taken[0]} was not written by spcabench, which needs that name; move it, or "
                "choose another --out"
            )

    def _documents(self, collection: Documents) -> Iterator[tuple[str, Any]]:
        order = {slot: place for place, slot in enumerate(self.manifest()["planned"])}
        for name in sorted(
            collection.names(), key=lambda name: (order.get(name, len(order)), name)
        ):
            if (document := collection.read(name)) is not None:
                yield name, document

    def _declare(self, manifest: Document, packed: bool = False) -> None:
        packed = packed or any(collection.packed.exists() for collection in self._collections)
        version = {"format": PACKED if packed else LOOSE}
        text = json.dumps(version | manifest | version)
        write_atomically(self.folder / MANIFEST, text.encode() + b"\n")

    def _previous(self, reference: bool) -> dict[str, Any]:
        before = self.manifest() if (self.folder / MANIFEST).is_file() else {}
        if before.get("reference") and not reference:
            raise InputError(
                f"{self.folder} holds reference results; choose another --out, or pass "
                "--reference to change them"
            )
        return before


def _sets_in(manifest: Document) -> dict[str, RunSet]:
    return {name: RunSet.read(stored) for name, stored in manifest.get("sets", {}).items()}
