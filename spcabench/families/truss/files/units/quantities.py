"""Numbers that state their units, such as ``210 GPa``, and where a document may hold them."""

import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from spcabench.core.errors import InputError, InputNote
from spcabench.families.truss.files import fields, layout
from spcabench.families.truss.files.units import symbols
from spcabench.families.truss.units import KINDS

_FORCES = {"force": "force"}
SCHEMA: dict[str, Any] = {
    "nodes": "length",
    "load_cases": {"forces": _FORCES, "uncertainty": {"radius": "force", "directions": _FORCES}},
    "youngs_modulus": "modulus",
    "density": "density",
    "gravity": "acceleration",
    "stress_limit": "stress",
    "displacement_limits": {"limit": "displacement"},
    **dict.fromkeys(("areas", "min_area", "max_area"), "area"),
    **dict.fromkeys(("min_volume", "max_volume"), "volume"),
}
"""The kind of all numbers under each key. A list counts as each of its entries."""
SI = {"length": "m", "force": "N", "stress": "Pa", "modulus": "Pa", "density": "kg/m3"}
UNKNOWN = "?"
"""What begins a unit that is not known. It passes only if all of its kind have it."""
SPAN = "L/"
"""The unit of the 360 in L/360."""
OF_SPAN = re.compile(r"(?i)(?:L|span) ?/ ?([0-9]+)")
_QUANTITY = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*([^\d\s,.].*)")


class Stated(float):
    """A number from a table, with its unit if it has one, and its place."""

    __slots__ = ("place", "unit")
    place: str
    unit: str

    def __new__(cls, value: float, unit: str = "", place: str = "") -> "Stated":
        number = super().__new__(cls, value)
        number.unit, number.place = unit, place
        return number


def mapped(
    value: Any, change: Callable[[Any, str, str], Any], form: Any = SCHEMA, at: str = ""
) -> Any:
    """A copy in which each quantity is ``change(quantity, kind, key)``."""
    if isinstance(value, list):
        return [mapped(item, change, form, at) for item in value]
    if isinstance(form, str):
        if isinstance(value, dict):
            return {key: mapped(item, change, form, at) for key, item in value.items()}
        return change(value, form, at)
    if not isinstance(value, dict):
        return value
    return {
        key: mapped(item, change, form[key], at or key) if key in form else item
        for key, item in value.items()
    }


def read_names(value: Any) -> dict[str, str]:
    """The key ``units``."""
    names = {}
    for kind, text in fields.mapping({} if value is None else value, "units", (), KINDS).items():
        text = fields.text(text, f"units.{kind}")
        names[kind] = symbols.checked(text, kind, f"units.{kind}")
    return names


def unified(data: dict[str, Any], warn: fields.Warn) -> dict[str, Any]:
    """A document with plain numbers, and with one unit for each kind under ``units``.

    That is the unit which the key ``units`` gives, or else the first that a number states.
    """
    declared = read_names(data.get("units"))
    stated: dict[str, dict[str, str]] = {}
    bare: dict[str, str] = {}

    def read(value: Any, kind: str, key: str) -> Any:
        if type(value) in (int, float) and (kind in bare or kind in declared):
            return value
        value = _from_text(value, kind, key) if isinstance(value, str) else value
        place = getattr(value, "place", key)
        if getattr(value, "unit", "") == f"{UNKNOWN}k":  # The nodes have been read by now.
            is_us = stated.get("length", {}).keys() & {"ft", "in"}
            value = Stated(value, "kip" if is_us else symbols.checked("k", kind, place), place)
        if (unit := getattr(value, "unit", "")) and unit != SPAN:
            stated.setdefault(kind, {}).setdefault(unit, place)
        elif not unit and isinstance(value, int | float) and value and kind not in declared:
            bare.setdefault(kind, place)
        return value

    data = mapped(data, read)
    for kind, units in list(stated.items()):
        if unknown := next((unit for unit in units if unit.startswith(UNKNOWN)), None):
            if len(units) > 1:
                listed = "; ".join(f"{at} is in {u.lstrip(UNKNOWN)}" for u, at in units.items())
                raise InputError(f"the units are mixed, and {unknown[1:]} is not known: {listed}")
            del stated[kind]
    names = {kind: next(iter(units)) for kind, units in stated.items()} | declared
    for kind in [kind for kind in bare if kind in stated]:
        if other := next((u for u in stated[kind] if not symbols.same(u, names[kind])), None):
            raise InputError(
                f"{bare[kind]} has no unit, while {stated[kind][names[kind]]} is in {names[kind]} "
                f"and {stated[kind][other]} in {other}; state its unit too"
            )
    if stated and "units" not in data:
        names |= _by_default(names, bare, warn)

    def convert(value: Any, kind: str, _: str) -> Any:
        if not isinstance(value, Stated) or value.unit == SPAN:
            return value
        size = symbols.ratio(value.unit, names[kind]) if _converts(value, names.get(kind)) else 1
        return float(value if size == 1 else f"{value * size:.15g}")

    data = {key: item for key, item in mapped(data, convert).items() if key != "units"}
    data = mapped(
        data, partial(_of_span, data, names), {"displacement_limits": SCHEMA["displacement_limits"]}
    )
    return data | {"units": names} if names else data


def _converts(value: Stated, unit: str | None) -> bool:
    if not unit or value.unit.startswith(UNKNOWN):
        return False
    if value.unit and symbols.dimension(value.unit) != symbols.dimension(unit):
        raise InputError(f"{value.place} is in {value.unit}, but others in {unit}; use one of them")
    return bool(value.unit)


def _from_text(text: str, kind: str, key: str) -> Any:
    """A quantity. Any other text is left for the check of its field."""
    if kind == "displacement" and (share := OF_SPAN.fullmatch(text.strip())):
        return Stated(float(share[1]), SPAN, key)
    match = _QUANTITY.fullmatch(text[:100].strip().replace("\N{MINUS SIGN}", "-"))
    if not match or "%" in text:
        return text
    place = f"{key}: {fields.shown(text)}"
    return Stated(float(match[1]), symbols.checked(match[2], kind, place), place)


def _by_default(names: dict[str, str], bare: dict[str, str], warn: fields.Warn) -> dict[str, str]:
    """Beside quantities, plain numbers are in SI units, unless another length or force is used."""
    is_si = all(names.get(kind, SI[kind]) == SI[kind] for kind in ("length", "force"))
    taken = {kind: SI[kind] for kind in SI if is_si and kind in bare and kind not in names}
    assumed = [f"{bare[k]} in {unit}" for k, unit in (names | taken).items() if k in bare]
    if assumed:
        warn(
            f"only some numbers state a unit, so the plain ones are read as: {', '.join(assumed)}. "
            "To confirm or change that, add a key such as units: {length: m, force: N, stress: Pa}"
        )
    return taken


def _of_span(data: dict[str, Any], names: dict[str, str], limit: Any, *_: str) -> Any:
    """The limit L/360 as a length. L is the horizontal distance between the supports."""
    if not isinstance(limit, Stated):
        return limit
    if not (isinstance(data.get("nodes"), list | dict) and data["nodes"]):
        return limit  # The nodes are refused later.
    nodes, points = layout.read_nodes(data["nodes"])
    held = layout.read_supports(data.get("supports", []), nodes, points.shape[1]).fixed.any(axis=1)
    extents = np.ptp(points, axis=0)
    axis = int(extents[:-1].argmax())
    ends = np.sort(points[held, axis])
    if (np.diff(ends) > 1e-9 * extents[axis]).sum() != 1 or extents[-1] > extents[axis]:
        raise InputError(
            f"{limit.place}: L/{limit:g} needs one span between two lines of supports, and this "
            "truss has none that is clear; give the limit as a length"
        )
    length, span = names.get("length", ""), float(ends[-1] - ends[0])
    unit = names.setdefault("displacement", length) if length else ""
    size = span / fields.positive(limit, limit.place)
    after = f" {length}".rstrip()
    message = f"{limit.place}: L/{limit:g} is {size:.6g}{after} for the span of {span:g}{after}"
    warnings.warn(message, InputNote, stacklevel=2)
    return size * symbols.ratio(length, unit)
