"""Keep the ids in a YAML file as they were typed.

A key is always text, but a value without quotes may be a number, a truth value or null. So
``007``, ``1.10``, ``1e3`` and ``null`` would each name one node and refer to another.
"""

from typing import Any

_REFERENCES = {
    "nodes": (
        "bars.*.*",
        "supports.*.node",
        "displacement_limits.*.nodes.*",
        "load_cases.*.forces.*.node",
        *(
            f"load_cases.*.{sets}.{place}"
            for sets in ("uncertainty", "uncertainty.*")
            for place in ("nodes.*", "directions.*.*.node")
        ),
    ),
    "bars": ("groups.*.*",),
}
"""Where a document refers to its nodes and its bars. A star stands for every entry."""


def has_ids(document: Any) -> bool:
    """Whether the nodes or the bars are a mapping."""
    return isinstance(document, dict) and any(
        isinstance(document.get(key), dict) for key in _REFERENCES
    )


def respelled(document: dict[str, Any], typed: dict[str, Any]) -> Any:
    """The document with its references from ``typed``, a reading in which all is text."""
    for key, places in _REFERENCES.items():
        for place in places if isinstance(document.get(key), dict) else ():
            document = _copy(document, typed, place.split("."))
    return document


def _copy(value: Any, typed: Any, path: list[str]) -> Any:
    if not path:
        is_whole = type(value) is int and str(value) == typed
        return value if is_whole or isinstance(value, list | dict) else typed
    step, rest = path[0], path[1:]
    if isinstance(value, list) and step == "*":
        return [_copy(item, text, rest) for item, text in zip(value, typed, strict=True)]
    if isinstance(value, dict):
        keys = [key for key in value if step in ("*", key)]
        return value | {key: _copy(value[key], typed[key], rest) for key in keys}
    return value
