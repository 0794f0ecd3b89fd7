"""Translate the input files of slientruss3d into format 1."""

from typing import Any

from spcabench.core.errors import InputError, unknown
from spcabench.truss.files import fields
from spcabench.truss.files.format1 import FORMAT, ensure_count
from spcabench.truss.structure import AXES

_KEYS = ("joint", "force", "member")
_RESULTS = ("displace", "external", "internal", "weight")
_SUPPORTS = {"NO": "", "PIN": "xyz", "ROLLER_X": "x", "ROLLER_Y": "y", "ROLLER_Z": "z"}

PLACES = {"nodes[": "joint[", "bars[": "member[", "load_cases[0].forces[": "force["}
"""What the places that errors name in the translation are called in the original."""


def is_slientruss(data: Any) -> bool:
    """Tell the format by its content."""
    return isinstance(data, dict) and "nodes" not in data and any(key in data for key in _KEYS)


def translate(data: dict[str, Any]) -> dict[str, Any]:
    """The same truss in format 1, with its members' areas as the design. It has no limits."""
    data = fields.mapping(data, "the slientruss3d file", _KEYS, _RESULTS)
    ensure_count(data["member"], "member")
    joints = _pairs(data, "joint", "[coordinates, support]")
    members = _pairs(data, "member", "[[joint, joint], [area, modulus, density]]")
    properties = []
    for i, (_, values) in enumerate(members):
        if not isinstance(values, list) or len(values) != 3:
            raise InputError(f"member[{i}] must end with [area, modulus, density]")
        named = zip(values, ("area", "modulus", "density"), strict=True)
        properties.append([fields.positive(v, f"member[{i}]: the {name}") for v, name in named])
    supports = []
    for i, (position, kind) in enumerate(joints):
        name = str(kind).strip().upper()
        if name not in _SUPPORTS:
            raise unknown("support", kind, _SUPPORTS, f"joint[{i}]")
        present = AXES[: len(fields.sequence(position, f"joint[{i}]"))]
        fixed = present if name == "PIN" else _SUPPORTS[name]
        if fixed not in present:
            raise InputError(f"joint[{i}]: {name} restrains an axis that the joint does not have")
        if fixed:
            supports.append({"node": i, "fixed": fixed})
    forces = [{"node": n, "force": f} for n, f in _pairs(data, "force", "[joint, force]")]
    areas, moduli, densities = map(list, zip(*properties, strict=True))
    return {
        "format": FORMAT,
        "nodes": [position for position, _ in joints],
        "bars": [ends for ends, _ in members],
        "supports": supports,
        "youngs_modulus": moduli,
        "density": densities,
        "load_cases": [{"forces": forces}],
        "areas": areas,
    }


def _pairs(data: dict[str, Any], key: str, shape: str) -> list[Any]:
    items = fields.sequence(data[key], key)
    for i, item in enumerate(items):
        if not isinstance(item, list) or len(item) != 2:
            raise InputError(f"{key}[{i}] must be {shape}, not {fields.shown(item)}")
    return items
