"""JSON or YAML text to plain data, with repeated keys and oversized input refused."""

import json
import re
from pathlib import Path
from typing import Any

from spcabench.core.errors import InputError
from spcabench.core.system.files import read_text
from spcabench.families.truss.files.limits import MAX_DEPTH, MAX_VALUES, TOO_DEEP, TOO_MANY
from spcabench.families.truss.files.spelling import has_ids, respelled

_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"')


def read_document(path: Path) -> Any:
    """The data of a file that comes with the package."""
    return from_text(read_text(path), path.suffix)


def from_text(text: str, suffix: str) -> Any:
    """Read a file's text as JSON if it is named or looks like JSON, and otherwise as YAML."""
    if not text.strip():
        raise InputError("the file is empty")
    if text.count(",") + text.count("\n-") > MAX_VALUES:
        raise InputError(TOO_MANY)
    if suffix.lower() == ".json" or text.lstrip()[0] in "{[":
        try:
            return _from_json(text)
        except json.JSONDecodeError as error:
            if suffix.lower() not in (".yaml", ".yml"):
                place = f"line {error.lineno}, column {error.colno}"
                raise InputError(f"{place}: not valid JSON: {error.msg}") from None
    from spcabench.families.truss.files.yaml12 import from_yaml

    data = from_yaml(text)
    return respelled(data, from_yaml(text, as_typed=True)) if has_ids(data) else data


def _from_json(text: str) -> Any:
    repeated = []

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result = dict(pairs)
        if len(result) < len(pairs):
            repeated.append(True)
        return result

    try:
        data = json.loads(text, object_pairs_hook=mapping, parse_int=_number)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    if repeated:
        _locate_repeated_key(text)
    level = [data]
    for _ in range(MAX_DEPTH + 1):
        nested = [item for item in level if isinstance(item, list | dict)]
        if not nested:
            return data
        level = [v for item in nested for v in (item.values() if isinstance(item, dict) else item)]
    raise InputError(TOO_DEEP)


def _number(text: str) -> int | float:
    return int(text) if len(text) < 19 else float(text)


def _locate_repeated_key(text: str) -> None:
    seen: list[set[str]] = []
    for token in re.finditer(rf"[{{}}]|({_STRING.pattern})(\s*:)?", text):
        if token[0] == "{":
            seen.append(set())
        elif token[0] == "}":
            seen.pop()
        elif token[2]:
            key = json.loads(token[1])
            if key in seen[-1]:
                line = text.count("\n", 0, token.start()) + 1
                raise InputError(f"line {line}: the key {key!r} is repeated")
            seen[-1].add(key)
