"""Load a truss from a file, a folder of tables or plain data."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from spcabench.core.errors import InputError
from spcabench.core.system.files import read_text
from spcabench.families.truss.files import fields, format1, slientruss
from spcabench.families.truss.files.blanks import note_blanks
from spcabench.families.truss.files.changes import Changes
from spcabench.families.truss.files.diagnosis import explain
from spcabench.families.truss.files.documents import from_text
from spcabench.families.truss.files.limits import TOO_DEEP
from spcabench.families.truss.files.tables import is_tables, read_tables
from spcabench.families.truss.files.units.quantities import unified
from spcabench.families.truss.structure import Truss

TrussSource = str | os.PathLike[str] | dict[str, Any] | Truss


def read_truss(source: TrussSource, changes: Changes | None = None) -> Truss:
    """Read JSON, YAML, tables or a slientruss3d input, from a path or from a dict.

    ``changes`` supply keys that the source may lack. It is ``override`` that makes them all.
    """
    if isinstance(source, Truss):
        return source
    if isinstance(source, dict):
        return _checked(_plain(source), "truss", changes)
    path = Path(source)
    if is_tables(path):
        return _from_tables(path, changes)
    text = read_text(path)
    try:
        return _checked(from_text(text, path.suffix), path.stem, changes, f"{path}: ")
    except InputError as error:
        raise InputError(f"{path}: {explain(text, str(error))}") from None


def reparse(document: dict[str, Any], name: str) -> Truss:
    """Parse a document whose warnings the user has already seen."""
    return format1.parse(document, name)


def _from_tables(path: Path, changes: Changes | None) -> Truss:
    data, locate, check = read_tables(path)
    name = Path(os.path.abspath(path)).name if path.is_dir() else path.stem
    try:
        truss = _checked(data, name, changes, f"{path}: ", locate)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    check(truss)
    return truss


def _checked(
    data: Any,
    name: str,
    changes: Changes | None,
    prefix: str = "",
    locate: Callable[[str], str] = str,
) -> Truss:
    """Parse data. ``locate`` rewrites the places in a message as the source has them."""
    notes: list[str] = []
    if slientruss.is_slientruss(data):
        data, locate = slientruss.translate(data, notes.append), slientruss.locate
    if isinstance(data, dict):
        data = unified(data, notes.append)
    if changes and isinstance(data, dict):
        data = changes.applied(data, _dimension(data.get("nodes")))
    unfinished = changes is not None and changes.uncertainty is not None
    try:
        truss = format1.parse(data, name, notes.append, unfinished)
    except InputError as error:
        raise InputError(locate(str(error))) from None
    if prefix:  # In a dict, None is the usual way to leave a key out.
        note_blanks(data, notes.append)
    for note in notes:
        fields.warn(prefix + locate(note))
    return truss


def _dimension(nodes: Any) -> int:
    """That of the first node, before anything is checked."""
    entries = nodes.values() if isinstance(nodes, dict) else nodes
    first = next(iter(entries), None) if isinstance(nodes, list | dict) else None
    return 3 if isinstance(first, list) and len(first) == 3 else 2


def _plain(data: dict[str, Any]) -> Any:
    """A private copy as JSON would hold it, with lists for arrays and tuples and text for keys."""

    def listed(value: Any) -> Any:
        if not hasattr(value, "tolist"):
            raise InputError(f"a truss holds numbers, text, lists and dicts, not {type(value)}")
        return value.tolist()

    def keyed(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [keyed(item) for item in value]
        if not isinstance(value, dict):
            return value
        result = {}
        for key, item in value.items():
            word = key if isinstance(key, str) else json.dumps(key, default=listed)
            if word in result:
                raise InputError(f"the key {word!r} is repeated, as a number and as text")
            result[word] = keyed(item)
        return result

    try:
        return json.loads(json.dumps(keyed(data), default=listed))
    except RecursionError:
        raise InputError(TOO_DEEP) from None
