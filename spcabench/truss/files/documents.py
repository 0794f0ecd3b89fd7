"""JSON or YAML text to plain data, with repeated keys and oversized input refused."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spcabench.core.errors import InputError
from spcabench.core.files import read_text

MAX_DEPTH = 32
MAX_VALUES = 5_000_000

_TOO_DEEP = f"lists and mappings are nested deeper than the limit of {MAX_DEPTH}"
_TOO_MANY = f"the file holds more than the limit of {MAX_VALUES:,} values"
_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"')
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS = {
    **dict.fromkeys(("", "~", "null")),
    "true": True,
    "false": False,
    **{word: float(word.replace(".", "")) for word in (".nan", ".inf", "+.inf", "-.inf")},
}


def read_document(path: Path) -> Any:
    """Read a file as JSON if it is named or looks like JSON, and otherwise as YAML."""
    text = read_text(path)
    try:
        if not text.strip():
            raise InputError("the file is empty")
        if text.count(",") + text.count("\n-") > MAX_VALUES:
            raise InputError(_TOO_MANY)
        suffix = path.suffix.lower()
        if suffix == ".json" or text.lstrip()[0] in "{[":
            try:
                return _from_json(text)
            except json.JSONDecodeError as error:
                if suffix not in (".yaml", ".yml"):
                    place = f"line {error.lineno}, column {error.colno}"
                    raise InputError(f"{place}: not valid JSON: {error.msg}") from None
        return _from_yaml(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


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
        raise InputError(_TOO_DEEP) from None
    if repeated:
        _locate_repeated_key(text)
    level = [data]
    for _ in range(MAX_DEPTH + 1):
        nested = [item for item in level if isinstance(item, list | dict)]
        if not nested:
            return data
        level = [v for item in nested for v in (item.values() if isinstance(item, dict) else item)]
    raise InputError(_TOO_DEEP)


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


def _from_yaml(text: str) -> Any:
    import yaml

    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return _YamlBuilder(events).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        raise InputError(f"{place}not valid YAML: {error.problem}") from None
    except yaml.YAMLError as error:
        raise InputError(f"not JSON or YAML: {str(error).splitlines()[0]}") from None


class _YamlBuilder:
    """Builds data from parser events by the rules of YAML 1.2.

    PyYAML's own loaders follow YAML 1.1, where ``2e11`` is text, ``010`` is eight and ``NO`` is
    false, and they let a repeated key win silently.
    """

    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = 0

    def document(self) -> Any:
        documents = []
        for event in self.events:
            if type(event).__name__ == "DocumentStartEvent":
                documents.append(self.value(next(self.events), 0))
        documents = [data for data in documents if data is not None]
        if len(documents) != 1:
            raise InputError(f"the file holds {len(documents)} YAML documents; it must hold one")
        return documents[0]

    def value(self, event: Any, depth: int) -> Any:
        kind, before = type(event).__name__, self.count
        if kind == "AliasEvent":
            if event.anchor not in self.anchors:
                raise InputError(f"{_line(event)}: *{event.anchor} is not defined above")
            data, size = self.anchors[event.anchor]
            self.count += size
        elif kind == "ScalarEvent":
            data = _scalar(event)
        elif depth >= MAX_DEPTH:
            raise InputError(f"{_line(event)}: {_TOO_DEEP}")
        elif kind == "SequenceStartEvent":
            data = [self.value(item, depth + 1) for item in self.until("SequenceEndEvent")]
        else:
            data = self.mapping(depth + 1)
        self.count += 1
        if self.count > MAX_VALUES:
            raise InputError(f"{_line(event)}: {_TOO_MANY}")
        if kind != "AliasEvent" and event.anchor:
            self.anchors[event.anchor] = (data, self.count - before)
        return data

    def mapping(self, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for event in self.until("MappingEndEvent"):
            if type(event).__name__ != "ScalarEvent":
                raise InputError(f"{_line(event)}: a key must be a word")
            if event.value in result:
                raise InputError(f"{_line(event)}: the key {event.value!r} is repeated")
            item = next(self.events)
            textual = event.value in ("name", "description") and hasattr(item, "value")
            result[event.value] = item.value if textual else self.value(item, depth)
        if isinstance(result.get("<<"), dict):
            result = result.pop("<<") | result
        return result

    def until(self, end: str) -> Iterator[Any]:
        while type(event := next(self.events)).__name__ != end:
            yield event


def _line(event: Any) -> str:
    return f"line {event.start_mark.line + 1}"


def _scalar(event: Any) -> Any:
    text = event.value
    if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float)", event.tag):
        raise InputError(f"{_line(event)}: the YAML tag {event.tag} is not supported")
    if event.style or (event.tag or "").endswith("str"):
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else _WORDS.get(text.lower(), text)
