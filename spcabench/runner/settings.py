"""The numeric settings of plans and of ``solve``: their defaults and their checks."""

import numbers
import re
from typing import Any

from spcabench.core.errors import InputError

DEFAULTS: dict[str, Any] = {
    "accuracy": [1e-6],
    "time_limit": 60.0,
    "memory_limit": None,
    "repeats": 1,
    "starts": 1,
    "seed": 0,
}

_LEAST = {"repeats": 1, "starts": 1, "jobs": 1, "seed": 0}
_RANGES = {
    "accuracy": (1e-10, 0.1, "a number from 1e-10 to 0.1"),
    "time_limit": (1e-9, 1e9, "a positive number of seconds"),
    "bound_time": (1e-9, 1e9, "a positive number of seconds"),
    "budget": (0.0, 1e9, "a number of seconds from 0"),
    "memory_limit": (1e6, 1e18, "a size with its unit, such as 500MB or 2GB"),
}
_SIZE = re.compile(r"(\d+\.?\d*)\s*([kmgt])(i?)b?", re.IGNORECASE)


def checked(key: str, value: Any, place: str = "") -> Any:
    """A setting's value, with a memory size in bytes."""
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if key in _LEAST:
        if not (number and isinstance(value, numbers.Integral) and int(value) >= _LEAST[key]):
            raise InputError(
                f"{place}{key} must be a whole number from {_LEAST[key]}, not {value!r}"
            )
        return int(value)
    result = float(value) if number else float("nan")
    if key == "memory_limit" and (size := _SIZE.fullmatch(str(value).strip())):
        result = float(size[1]) * (1024 if size[3] else 1000) ** ("kmgt".index(size[2].lower()) + 1)
    low, high, wanted = _RANGES[key]
    if not low <= result <= high:
        raise InputError(f"{place}{key} must be {wanted}, not {value!r}")
    return result
