"""Read and write YAML by the core schema of version 1.2.

PyYAML parses and emits, and the meaning of each word is decided here. Its own loaders follow
version 1.1, where ``2e11`` is text, ``010`` is eight and ``NO`` is false, and they let a repeated
key win silently. ruamel.yaml follows 1.2, but its parser for that is Python and over ten times
slower, and it limits neither depth nor the growth of aliases.
"""

import json
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from spcabench.core.errors import InputError
from spcabench.families.truss.files.limits import MAX_DEPTH, MAX_VALUES, TOO_DEEP, TOO_MANY

_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_OTHER_BASE = re.compile(r"0x[0-9a-fA-F]+|0o[0-7]+")
_WORDS = {
    **dict.fromkeys(("", "~", "null")),
    "true": True,
    "false": False,
    **{word: float(word.replace(".", "")) for word in (".nan", ".inf", "+.inf", "-.inf")},
}
_TAG = "tag:yaml.org,2002:"
_TYPES = {
    f"{_TAG}int": (int, float),
    f"{_TAG}float": (int, float),
    f"{_TAG}bool": (bool,),
    f"{_TAG}null": (type(None),),
}
_TEXTUAL = ("name", "description")
"""Keys whose value is text as it was typed, so that ``name: 1.10`` keeps its zero."""
_DESCRIBED = ("", "<<", "reference")
"""The keys under which that holds; under any other, ``name`` is the id of a bar or a case."""


def from_yaml(text: str, as_typed: bool = False) -> Any:
    """The data of the one document in a text; ``as_typed`` leaves every word as text."""
    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return _Builder(events, as_typed).document()
    except yaml.MarkedYAMLError as error:
        mark, problem = error.problem_mark, error.problem
        if problem == "could not find expected ':'":  # The parser notices that a line too late.
            mark, problem = error.context_mark, "a key needs a colon and then a plain space"
        elif problem == "found unexpected ':'":
            problem = "a colon needs a space after it, or quotes around its word"
        place = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        raise InputError(f"{place}not valid YAML: {problem}") from None
    except yaml.YAMLError as error:
        raise InputError(f"not JSON or YAML: {str(error).splitlines()[0]}") from None


def to_yaml(data: Any) -> str:
    """Text that means the same under versions 1.1 and 1.2."""
    plain = json.loads(json.dumps(data))  # Shared lists would become anchors.
    layout: dict[str, Any] = {"sort_keys": False, "default_flow_style": None, "allow_unicode": True}
    return yaml.dump(plain, Dumper=_Dumper, **layout)


class _Dumper(yaml.SafeDumper):
    """PyYAML quotes the text that 1.1 would read as something else. This adds that of 1.2."""


def _represent_text(dumper: _Dumper, text: str) -> yaml.ScalarNode:
    # The versions also differ in what ends a line, so such characters are escaped.
    quoted = not (isinstance(_resolve(text), str) and text.isprintable())
    return dumper.represent_scalar(f"{_TAG}str", text, '"' if quoted else None)


_Dumper.add_representer(str, _represent_text)


class _Anchor(NamedTuple):
    data: Any
    size: int
    typed: str | None
    """A scalar as it was typed."""


class _Builder:
    """Builds data from parser events, and counts an alias as all the values that it stands for."""

    def __init__(self, events: Iterator[Any], as_typed: bool) -> None:
        self.events = events
        self.as_typed = as_typed
        self.anchors: dict[str, _Anchor] = {}
        self.count = 0

    def document(self) -> Any:
        documents = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                documents.append(self.value(next(self.events), 0))
        documents = [data for data in documents if data is not None]
        if self.as_typed:  # An empty document is then text too.
            documents = [data for data in documents if not isinstance(data, str)]
        if len(documents) != 1:
            raise InputError(f"the file holds {len(documents)} YAML documents; it must hold one")
        return documents[0]

    def value(self, event: Any, depth: int, under: str = "") -> Any:
        before, typed = self.count, None
        if alias := isinstance(event, yaml.AliasEvent):
            data, size, _ = self.anchor(event)
            self.count += size
        elif isinstance(event, yaml.ScalarEvent):
            data, typed = event.value if self.as_typed else _scalar(event), event.value
        elif depth >= MAX_DEPTH:
            raise InputError(f"{_line(event)}: {TOO_DEEP}")
        elif isinstance(event, yaml.SequenceStartEvent):
            data = [self.value(item, depth + 1) for item in self.until(yaml.SequenceEndEvent)]
        else:
            data = self.mapping(depth + 1, under)
        self.count += 1
        if self.count > MAX_VALUES:
            raise InputError(f"{_line(event)}: {TOO_MANY}")
        if event.anchor and not alias:
            self.anchors[event.anchor] = _Anchor(data, self.count - before, typed)
        return data

    def text(self, event: Any) -> str | None:
        """A scalar, or the one behind an alias, as it was typed."""
        if isinstance(event, yaml.AliasEvent):
            return self.anchor(event).typed
        if not isinstance(event, yaml.ScalarEvent):
            return None
        if event.anchor:
            data = event.value if event.tag or self.as_typed else _scalar(event)
            self.anchors[event.anchor] = _Anchor(data, 1, event.value)
        return event.value

    def anchor(self, event: Any) -> _Anchor:
        if event.anchor not in self.anchors:
            raise InputError(f"{_line(event)}: *{event.anchor} is not defined above")
        return self.anchors[event.anchor]

    def mapping(self, depth: int, under: str) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for event in self.until(yaml.MappingEndEvent):
            if (key := self.text(event)) is None:
                raise InputError(f"{_line(event)}: a key must be a word")
            if key in result:
                raise InputError(f"{_line(event)}: the key {key!r} is repeated")
            item = next(self.events)
            typed = self.text(item) if key in _TEXTUAL and under in _DESCRIBED else None
            result[key] = self.value(item, depth, key) if typed is None else typed
        merged: Any = result.get("<<")
        bases = merged if isinstance(merged, list) else [merged]
        if all(isinstance(base, dict) for base in bases):
            del result["<<"]
            for base in bases:  # The mapping's own keys win, and then the earlier base.
                result = base | result
        return result

    def until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event


def _line(event: Any) -> str:
    return f"line {event.start_mark.line + 1}"


def _scalar(event: Any) -> Any:
    text, tag = event.value, event.tag
    if not tag:
        return text if event.style else _resolve(text)
    if tag in ("!", f"{_TAG}str"):
        return text
    if tag not in _TYPES:
        raise InputError(f"{_line(event)}: the YAML tag {tag} is not supported")
    if type(value := _resolve(text)) not in _TYPES[tag]:
        raise InputError(f"{_line(event)}: {text!r} is no {tag.removeprefix(_TAG)}")
    return value


def _resolve(text: str) -> Any:
    """What a word without quotes means."""
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    if _OTHER_BASE.fullmatch(text):
        bits = (value := int(text, 0)).bit_length()
        return value if bits < 63 else float(value) if bits < 1024 else math.inf
    return _WORDS.get(text.lower(), text)
