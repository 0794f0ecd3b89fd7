"""The notation ``name[option=value,...]``, checked against a factory's signature."""

import inspect
import math
import re
import types
import typing
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from spcabench.core.errors import InputError, unknown

_SPEC = re.compile(r"([^\[\]]+)(?:\[([^\[\]]*)\])?")
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def parse(spec: str) -> tuple[str, dict[str, str]]:
    """Split a spec into its name and its options, which are still text."""
    match = _SPEC.fullmatch(spec.strip())
    if not match:
        raise InputError(f"cannot read {spec!r}; write name or name[option=value,option=value]")
    options: dict[str, str] = {}
    for part in filter(str.strip, (match[2] or "").split(",")):
        key, equals, value = (piece.strip() for piece in part.partition("="))
        if not (key and equals and value):
            raise InputError(f"{spec}: write {part.strip()!r} as option=value")
        if key in options:
            raise InputError(f"{spec}: the option {key!r} is given twice")
        options[key] = value
    return match[1].strip(), options


def spell(name: str, options: Mapping[str, Any]) -> str:
    """The canonical spec: options in alphabetical order."""
    parts = [f"{key}={_text(value)}" for key, value in sorted(options.items())]
    return f"{name}[{','.join(parts)}]" if parts else name


def defaults(factory: Callable[..., Any]) -> dict[str, Any]:
    """The options of a factory: its parameters that have defaults."""
    return {key: default for key, (default, _) in _parameters(factory).items()}


def shadowed(kind: type) -> list[str]:
    """The options that a dataclass sets as plain class attributes, which has no effect."""
    return [
        key
        for key, default in defaults(kind).items()
        if isinstance(value := getattr(kind, key, default), int | float | str) and value != default
    ]


def convert(factory: Callable[..., Any], options: Mapping[str, str], spec: str) -> dict[str, Any]:
    """Give each option the type that the factory declares, or that its default has."""
    parameters = _parameters(factory)
    for key in options:
        if key not in parameters:
            raise unknown("option", key, parameters, spec)
    return {
        key: _convert(text, parameters[key][1], f"{spec}: option {key}")
        for key, text in options.items()
    }


@lru_cache(maxsize=32)  # A factory may hold a user's whole problem.
def _parameters(factory: Callable[..., Any]) -> dict[str, tuple[Any, Any]]:
    try:
        hints = typing.get_type_hints(factory)
    except (NameError, TypeError):
        hints = {}
    return {
        key: (parameter.default, hints.get(key, type(parameter.default)))
        for key, parameter in inspect.signature(factory).parameters.items()
        if parameter.default is not parameter.empty
    }


def _text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _convert(text: str, kind: Any, place: str) -> Any:
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        kind = next(arg for arg in typing.get_args(kind) if arg is not type(None))
    if typing.get_origin(kind) is typing.Literal:
        if text not in typing.get_args(kind):
            raise unknown("value", text, typing.get_args(kind), place)
        return text
    try:
        if kind is bool:
            return {"true": True, "false": False}[text.lower()]
        if kind in (int, float):
            value = kind(text)
            if not math.isfinite(value):
                raise ValueError(text)
            return value
    except (KeyError, ValueError):
        raise InputError(f"{place} must be {_KINDS[kind]}, not {text!r}") from None
    return text


def as_field(kind: type, key: str) -> str:
    """Why a class attribute is not an option, and how to make it one."""
    value = getattr(kind, key)
    return (
        f"{kind.__name__}.{key} is a plain class attribute, so it has no effect; write "
        f"{key}: {type(value).__name__} = {value!r} under @dataclass(frozen=True, kw_only=True)"
    )
