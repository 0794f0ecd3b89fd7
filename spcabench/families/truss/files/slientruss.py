"""Translate the input files of slientruss3d into format 1."""

import re
from typing import Any

from spcabench.core.errors import InputError, unknown
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.diagnosis import WHAT_IS_READ
from spcabench.families.truss.files.format1 import FORMAT, ensure_count
from spcabench.families.truss.files.ids import canonical
from spcabench.families.truss.structure import AXES, Id

_KEYS = ("joint", "force", "member")
_RESULTS = ("displace", "external", "internal", "weight")
_SUPPORTS = {"NO": "", "PIN": "xyz", "ROLLER_X": "x", "ROLLER_Y": "y", "ROLLER_Z": "z"}

_PLACES = {"nodes[": "joint[", "bars[": "member[", "load_cases[0].forces[": "force["}


def is_slientruss(data: Any) -> bool:
    """Tell the format by its content."""
    return isinstance(data, dict) and "nodes" not in data and any(key in data for key in _KEYS)


def locate(message: str) -> str:
    """A message about the translation, with its places as the original calls them."""
    for ours, theirs in _PLACES.items():
        message = message.replace(ours, theirs)
    return re.split(": then write|. To name them", message)[0]  # Joints cannot have ids.


def translate(data: dict[str, Any], warn: fields.Warn) -> dict[str, Any]:
    """The same truss in format 1, with its members' areas as the design. It has no limits."""
    if any(isinstance(data.get(key), dict) for key in _KEYS):
        raise InputError(
            "this is the older layout of slientruss3d, with joints, forces and members keyed by "
            f"id, which is not read; its script v1_to_v2.py converts it. {WHAT_IS_READ}"
        )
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
    areas, moduli, densities = map(list, zip(*properties, strict=True))
    return {
        "format": FORMAT,
        "nodes": [position for position, _ in joints],
        "bars": [ends for ends, _ in members],
        "supports": supports,
        "youngs_modulus": moduli,
        "density": densities,
        "load_cases": [{"forces": _forces(_pairs(data, "force", "[joint, force]"), warn)}],
        "areas": areas,
    }


def _forces(pairs: list[Any], warn: fields.Warn) -> list[dict[str, Any]]:
    """Of the forces on one joint, slientruss3d keeps the last that is not zero."""
    forces = [{"node": joint, "force": force} for joint, force in pairs]
    latest: dict[Id, int] = {}
    replaced = []
    for i, (joint, force) in enumerate(pairs):
        place = f"force[{i}]"
        name = canonical(joint, f"{place}: a joint")
        if any(fields.vector(force, place, len(fields.sequence(force, place)))):
            if (earlier := latest.get(name)) is not None:
                forces[earlier]["force"] = [0] * len(forces[earlier]["force"])
                replaced.append(f"{place} replaces force[{earlier}] on joint {name}")
            latest[name] = i
    if replaced:
        more = f" ({len(replaced):,} forces are replaced in all)" * (len(replaced) > 1)
        warn(f"{replaced[0]}: slientruss3d keeps the last force on a joint, and adds none{more}")
    return forces


def _pairs(data: dict[str, Any], key: str, shape: str) -> list[Any]:
    items = fields.sequence(data[key], key)
    for i, item in enumerate(items):
        if not isinstance(item, list) or len(item) != 2:
            raise InputError(f"{key}[{i}] must be {shape}, not {fields.shown(item)}")
    return items
