"""Checks on the single fields of a truss file. Every error names its place."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from spcabench.core.arrays import Indices, Vector
from spcabench.core.errors import InputError, unknown
from spcabench.truss.structure import AXES

LARGEST = 1e30
"""Magnitudes beyond this, or positive ones below its inverse, would overflow in products."""


def shown(value: Any) -> str:
    """A value, cut short for a message."""
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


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


def sequence(value: Any, place: str) -> list[Any]:
    """A list."""
    if not isinstance(value, list):
        raise InputError(f"{place} must be a list, not {shown(value)}")
    return value


def number(value: Any, place: str) -> float:
    """A finite number."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        if isinstance(value, str) and value.strip().lower() == "nan":
            raise InputError(f"{place} is NaN; it must be a finite number")
        hint = "; write it without quotes, units or commas" if isinstance(value, str) else ""
        raise InputError(f"{place} must be a number, not {shown(value)}{hint}")
    if not abs(value) <= LARGEST:
        what = "NaN" if value != value else "infinite" if abs(value) == math.inf else "too large"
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


def per_bar(value: Any, place: str, bars: int) -> Vector:
    """One positive number for all bars, or one for each."""
    if not isinstance(value, list):
        return np.full(bars, positive(value, place))
    if len(value) != bars:
        raise InputError(f"{place} has {len(value)} values for {bars} bars")
    return np.array([positive(item, f"{place}[{i}]") for i, item in enumerate(value)])


def index(value: Any, place: str, count: int, kind: str = "node") -> int:
    """The number of a node or a bar."""
    if type(value) is not int and not number(value, place).is_integer():
        raise InputError(f"{place} must be a whole {kind} number, not {shown(value)}")
    if not 0 <= value < count:
        hint = f"; {kind}s count from 0, and this file may count from 1" if value >= count else ""
        raise InputError(f"{place}: {kind} {value:g} is out of range (0 to {count - 1}){hint}")
    return int(value)


def node_list(value: Any, place: str, count: int) -> Indices:
    """Distinct nodes, or ``"all"``."""
    if isinstance(value, str) and value.strip().lower() == "all":
        return np.arange(count)
    nodes = [index(item, f"{place}[{i}]", count) for i, item in enumerate(sequence(value, place))]
    if not nodes:
        raise InputError(f"{place} is empty; list at least one node")
    distinct, counts = np.unique(nodes, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"{place}: node {distinct[counts.argmax()]} is repeated")
    return np.array(nodes)


def vector(value: Any, place: str, dimension: int) -> list[float]:
    """A point or a force."""
    if len(sequence(value, place)) != dimension:
        raise InputError(
            f"{place} has {len(value)} components, but nodes[0] has {dimension}; "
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
