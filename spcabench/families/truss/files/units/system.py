"""From a file's units to the one system in which its truss is computed.

Lengths and forces stay as they are, and every other kind is converted to fit them. A file whose
units already fit is not touched, and there a number without a unit is in the same system.
"""

import itertools
import math
from typing import Any

import numpy as np

from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.plausibility import EARTH
from spcabench.families.truss.files.units import symbols
from spcabench.families.truss.files.units.quantities import SCHEMA, mapped, read_names
from spcabench.families.truss.units import Units

_USUAL = ("m", "mm", "cm", "in", "ft"), ("N", "kN", "lbf", "kip", "MN", "daN", "kgf", "tf")
_DERIVED = {
    **dict.fromkeys(("length", "displacement"), "{length}"),
    **dict.fromkeys(("stress", "modulus"), "{force}/{length}2"),
    "force": "{force}",
    "area": "{length}2",
    "volume": "{length}3",
    "density": "{weight}/{length}3",
}
_NAMES = {long: short for short, long in symbols.SHORT_FOR.items() if long[-1] == "2"}
_PLAUSIBLE: dict[str, dict[str, tuple[float, float]]] = {
    "kPa": {"modulus": (1e6, 1e9), "stress": (1e3, 3e6)},
    "GPa": {"modulus": (1, 1e3), "stress": (1e-3, 3)},
    "units per mm3": {"density": (0, 1)},
}
"""Where loads in kN imply a unit that few people think in, or a density is per mm3."""
_LEEWAY = 8.0
"""Gravity may be off by this factor, as on the Moon or with a load factor, but not by 9.81."""


def read_units(data: dict[str, Any], warn: fields.Warn) -> Units:
    """The unit of each kind, stated or implied, and its size in the truss's system."""
    if not (stated := read_names(data.get("units"))):
        return Units()
    base, mixed = _base(stated, warn)
    derived = _derived(base)
    names = derived | base | stated
    if mixed and "stress" not in stated and "modulus" in stated:
        names["stress"] = "MPa" if stated["modulus"] == "GPa" else stated["modulus"]
    _note_bare(data, stated, names, mixed, warn)
    sizes = {kind: symbols.ratio(names[kind], unit) for kind, unit in derived.items()}
    if "density" in stated and (gravity := _size(data.get("gravity"))):
        sizes["acceleration"] = _gravity_size(gravity, names)
    return Units(names, {kind: size for kind, size in sizes.items() if abs(size - 1) > 1e-12})


def in_one_system(data: dict[str, Any], units: Units) -> dict[str, Any]:
    """The document's numbers as the truss holds them."""

    def convert(value: Any, kind: str, _: str) -> Any:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return value * units.sizes[kind] if is_number and kind in units.sizes else value

    form = {key: kind for key, kind in SCHEMA.items() if key not in ("nodes", "load_cases")}
    return mapped(data, convert, form) if units.sizes else data


def _derived(base: dict[str, str]) -> dict[str, str]:
    """The units that these of length, force and weight give."""
    known = {}
    for kind, pattern in _DERIVED.items():
        try:
            unit = pattern.format_map(base)
        except KeyError:
            continue
        known[kind] = _NAMES.get(unit, unit)
    return known


def _base(stated: dict[str, str], warn: fields.Warn) -> tuple[dict[str, str], bool]:
    """The units of length, force and weight, and whether any other needs converting to them."""
    own = {"weight": symbols.counted_in(stated["density"])} if "density" in stated else {}
    kinds = "length", "force"
    choices = [
        [stated[k]] if k in stated else usual for k, usual in zip(kinds, _USUAL, strict=True)
    ]
    systems = [dict(zip(kinds, pair, strict=True)) | own for pair in itertools.product(*choices)]
    fitting = [
        base
        for base in systems
        if all(symbols.same(stated.get(kind, unit), unit) for kind, unit in _derived(base).items())
    ]
    if fitting:
        base = {k: unit for k, unit in fitting[0].items() if all(f[k] == unit for f in fitting)}
        if "force" not in stated and base.get("force") in _USUAL[1][4:]:
            warn(f"the loads have no unit, and are read in {base['force']} to fit; state theirs")
        return base, False
    others = ", ".join(f"{kind} in {unit}" for kind, unit in stated.items())
    needed = kinds if stated.keys() & {"stress", "modulus"} else kinds[:1]
    for kind, what, example in (("length", "coordinates", "x (mm)"), ("force", "loads", "Fy (kN)")):
        if kind in needed and kind not in stated:
            raise InputError(
                f"the {what} have no unit, which is needed to convert the others ({others}); "
                f"state it in a header, as in {example}, or in a file under units.{kind}"
            )
    base = {kind: stated[kind] for kind in kinds if kind in stated} | own
    if own.get("weight") in ("g", "t"):
        base["weight"] = "kg"
    return base, True


def _note_bare(
    data: dict[str, Any],
    stated: dict[str, str],
    names: dict[str, str],
    mixed: bool,
    warn: fields.Warn,
) -> None:
    """Where units are mixed, or imply an odd one, a number without any is in doubt."""
    keys = {kind: key for key, kind in SCHEMA.items() if isinstance(kind, str) and key in data}
    keys |= {"displacement": "displacement_limit"} if data.get("displacement_limits") else {}
    for kind, key in keys.items():
        if kind in (*stated, "length", "acceleration") or isinstance(data.get(key), str):
            continue
        mend = f"state its unit in its header or row, or in a file under units.{kind}"
        if mixed and kind in ("modulus", "density"):
            raise InputError(f"{key} has no unit, though the other units are mixed; {mend}")
        unit = names.get(kind) or f"units per {names.get('length')}3"
        least, most = _PLAUSIBLE.get(unit, {}).get(kind, (0, math.inf))
        if isinstance(data.get(key), int | float) and not least <= data[key] <= most:
            warn(f"{key} has no unit, and is read in {unit}, which fits no material; {mend}")
        elif mixed and kind in names:
            warn(f"{key} has no unit, and is read in {unit}; {mend}")


def _size(value: Any) -> float:
    """The length of a vector that has not been checked yet."""
    items = value if isinstance(value, list) else [value]
    return math.hypot(*(item for item in items if isinstance(item, int | float)))


def _gravity_size(gravity: float, names: dict[str, str]) -> float:
    """What turns gravity into the force of one unit of the truss's weight."""
    weight, unit = names["weight"], names.get("acceleration")
    is_mass = symbols.dimension(weight) == "mass"
    if "force" not in names:
        if not is_mass and gravity != 1 and (unit or 9.7 <= gravity <= 10):
            raise InputError(
                f"the loads have no unit, which is needed to add a weight in {names['density']} to "
                f"them; state it, or if it is {weight}, let gravity be 1"
            )
        return 1.0
    if is_mass:
        per_metric = symbols.ratio(f"{weight}*m/s2", names["force"])
    else:
        per_metric = symbols.ratio(weight, names["force"]) / EARTH
    right = per_metric * EARTH
    leeway = 1.05 if 9.7 <= gravity <= 10 else _LEEWAY
    if unit and (is_mass or not math.isclose(gravity, right, rel_tol=1e-3)):
        return per_metric * symbols.ratio(unit, "m/s2")
    if 1 / leeway <= gravity / right <= leeway:  # It is that force already, as 1 is for kN/m3.
        return 1.0
    for length in _USUAL[0]:  # The Earth's gravity tells its own unit.
        if np.isclose(gravity * (metres := symbols.ratio(length, "m")), EARTH, rtol=0.03):
            return per_metric * metres
    raise InputError(
        f"gravity is {gravity:g} with no unit, which makes the bars {gravity / right:.4g} times as "
        f"heavy as they are, with density in {names['density']} and forces in {names['force']}; "
        "write 9.81, or state its unit. A factor on it goes in the combinations"
    )
