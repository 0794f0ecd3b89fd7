"""Checks on the single fields of a truss file. Every error names its place."""

import math
import numbers
import unicodedata
import warnings
from collections.abc import Callable, Collection
from typing import Any

from spcabench.core.errors import InputError, InputWarning, unknown
from spcabench.families.truss.structure import AXES

LARGEST = 1e30
"""Magnitudes beyond this, or positive ones below its inverse, would overflow in products."""


def shown(value: Any) -> str:
    """A value, cut short for a message."""
    whole = repr(value)
    return whole if len(whole) <= 40 else whole[:37] + "..."


def warn(message: str) -> None:
    """Say that the input can be used, but is probably not what was meant."""
    warnings.warn(message, InputWarning, stacklevel=3)


Warn = Callable[[str], None]
"""Takes a warning."""


def mapping(
    value: Any, place: str, required: Collection[str] = (), optional: Collection[str] = ()
) -> dict[str, Any]:
    """A mapping with known keys. A key whose value is null counts as absent."""
    if not isinstance(value, dict):
        keys = ", ".join(required or optional)
        raise InputError(f"{place} must be a mapping with the keys {keys}, not {shown(value)}")
    for key in value:
        if key not in required and key not in optional:
            raise unknown("key", key, [*required, *optional], place)
    present = {key: item for key, item in value.items() if item is not None}
    for key in required:
        if key not in present:
            raise InputError(f"{place}: the key {key!r} is missing")
    return present


def sequence(value: Any, place: str, of: str = "") -> list[Any]:
    """A list; ``of`` says of what, for the message."""
    if not isinstance(value, list):
        raise InputError(f"{place} must be a list{of and ' of ' + of}, not {shown(value)}")
    return value


def number(value: Any, place: str) -> float:
    """A finite number."""
    if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real):
        if isinstance(value, str) and value.strip().lower() == "nan":
            raise InputError(f"{place} is NaN; it must be a finite number")
        hint = "; write it without quotes or commas" if isinstance(value, str) else ""
        if str(value).startswith(("\N{MINUS SIGN}", "\N{EN DASH}")):
            hint = "; its minus sign must be the plain -"
        raise InputError(f"{place} must be a number, not {shown(value)}{hint}")
    size: Any = abs(value)
    if not size <= LARGEST:
        what = "NaN" if size != size else "infinite" if size == math.inf else "too large"
        raise InputError(f"{place} is {what}; it must be a finite number within {LARGEST:g}")
    return float(value)


def positive(value: Any, place: str) -> float:
    """A number above zero."""
    result = number(value, place)
    if result <= 0:
        raise InputError(f"{place} must be positive, not {'negative: ' * (result < 0)}{result:g}")
    if result < 1 / LARGEST:
        raise InputError(f"{place} is {result:g}, below the limit of {1 / LARGEST:g}")
    return result


def printable(value: str) -> str:
    """Text on one line, with one spelling for each accent."""
    if value.isascii() and value.isprintable():
        return value.strip()
    plain = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in value)
    return unicodedata.normalize("NFC", plain).strip()


def text(value: Any, place: str) -> str:
    """A name or a description."""
    if not isinstance(value, str):
        raise InputError(f"{place} must be text, not {shown(value)}")
    return printable(value)


def vector(value: Any, place: str, dimension: int) -> list[float]:
    """A point or a force."""
    if len(sequence(value, place, "numbers")) != dimension:
        raise InputError(
            f"{place} has {len(value)} components, but the first node has {dimension}; "
            "dimensions cannot be mixed"
        )
    return [number(item, f"{place}[{k}]") for k, item in enumerate(value)]


def axes(value: Any, place: str, dimension: int) -> list[int]:
    """Axes written as ``"xy"``, ``"XY"``, ``"x, y"`` or ``["x", "y"]``."""
    valid = AXES[:dimension]
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        value = "".join(value)
    letters = "".join(value.lower().replace(",", " ").split()) if isinstance(value, str) else ""
    if not letters or not set(letters) <= set(valid):
        raise InputError(
            f"{place} must be letters from {valid!r} in a truss of dimension {dimension}, "
            f"not {shown(value)}"
        )
    return sorted({valid.index(letter) for letter in letters})
