"""Read what a design must meet: bounds on areas, limits on stress and displacement, buckling."""

import re
from typing import Any

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.errors import InputError, unknown
from spcabench.families.truss.buckling import ROUND, SECTIONS, SQUARE, Buckling, tube_factor
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.ids import Ids, by_id
from spcabench.families.truss.files.layout import Joints

FACTORS = ("effective_length", "safety_factor")
"""The keys of ``buckling`` that do not describe the section."""
_RATIO = "diameter_to_thickness"
_SIDES = ("tension", "compression")


def read_bounds(
    data: dict[str, Any], bars: Ids, lengths: Vector, group: Indices
) -> tuple[Vector | None, Vector]:
    """The least and the largest volume of each bar."""

    def volumes(side: str) -> Vector | None:
        keys = [key for key in (f"{side}_volume", f"{side}_area") if key in data]
        if len(keys) == 2:
            raise InputError(f"give {keys[0]} or {keys[1]}, not both")
        if not keys:
            return None
        values = bars.values(data[keys[0]], keys[0])
        return values * lengths if keys[0].endswith("area") else values

    lower, upper = volumes("min"), volumes("max")
    if upper is None:
        return lower, np.full(len(lengths), np.inf)
    if lower is not None:
        largest = np.full(len(lengths), np.inf)
        np.minimum.at(largest, group, upper / lengths)
        crossed = np.flatnonzero(lower / lengths > largest[group] * (1 + 1e-12))
        if crossed.size:
            bar = crossed[0]
            whose = "its group's" if np.count_nonzero(group == group[bar]) > 1 else "its"
            raise InputError(
                f"bar {bars.names[bar]}: its minimum area {lower[bar] / lengths[bar]:g} exceeds "
                f"{whose} maximum area {largest[group[bar]]:g}"
            )
    return lower, upper


def read_stress_limits(value: Any, bars: Ids) -> tuple[Vector, Vector]:
    """Each bar's limits in tension and in compression."""
    if value is None:
        return np.full(len(bars.names), np.inf), np.full(len(bars.names), np.inf)
    if not (isinstance(value, dict) and _has_sides(value, bars)):
        limit = bars.values(value, "stress_limit")
        return limit, limit
    entry = fields.mapping(value, "stress_limit", _SIDES)
    tension, compression = (bars.values(entry[side], f"stress_limit.{side}") for side in _SIDES)
    return tension, compression


def _has_sides(value: dict[str, Any], bars: Ids) -> bool:
    """Whether a mapping gives the limits by side, and not by bar."""
    keys = set(by_id(value, "stress_limit"))
    if keys == set(_SIDES) == set(bars.names):
        if not any(isinstance(item, list | dict) for item in value.values()):
            raise InputError(
                "stress_limit: tension and compression are also the ids of the bars; give a list "
                "in the bars' order, or a list under each of the two"
            )
        return True
    return not any(key in bars.positions for key in keys - set(_SIDES))


def read_displacement_limits(value: Any, joints: Joints) -> Matrix:
    """The limit on each axis of each node."""
    limits = np.full(joints.fixed.shape, np.inf)
    for i, item in enumerate(fields.sequence(value, "displacement_limits")):
        place = f"displacement_limits[{i}]"
        entry = fields.mapping(item, place, ["nodes", "axes", "limit"])
        nodes = joints.ids.find_all(entry["nodes"], f"{place}.nodes")
        where = nodes[:, None], fields.axes(entry["axes"], f"{place}.axes", joints.dimension)
        limits[where] = np.minimum(limits[where], fields.positive(entry["limit"], f"{place}.limit"))
    return limits


def spelled_out(word: str) -> dict[str, Any]:
    """The mapping that ``round``, ``square`` or ``tube:20`` is short for."""
    name, colon, ratio = word.partition(":")
    section = None if re.search(r"\d", name) else _section(name, "buckling")
    if section in ("round", "square") and not colon:
        return {"section": section}
    try:
        if section == "tube":
            return {"section": section, _RATIO: float(ratio)}
    except ValueError:
        pass
    raise InputError(
        "buckling must be round, square, or a tube with its outer diameter over its wall, such as "
        f"tube:20, not {fields.shown(word)}"
    )


def read_buckling(value: Any, bars: Ids, warn: fields.Warn) -> Buckling | None:
    """The buckling rule, if there is one."""
    if value is None:
        return None
    if isinstance(value, bool):
        raise InputError("buckling takes a section, such as round or tube:20; for none, omit it")
    value = spelled_out(value) if isinstance(value, str) else value
    entry = fields.mapping(value, "buckling", optional=["section", _RATIO, "k", *FACTORS])
    if ("section" in entry) == ("k" in entry):
        both = ", not both" * ("k" in entry)
        raise InputError(f"buckling: give a section (round, square or tube) or k{both}")
    section = _section(entry["section"], "buckling.section") if "section" in entry else None
    if section == "tube" and _RATIO not in entry:
        raise InputError(f"buckling: a tube needs {_RATIO}, its outer diameter over its wall")
    if section != "tube" and _RATIO in entry:
        raise InputError(f"buckling: {_RATIO} is only for the section tube")
    length, safety = (bars.values(entry.get(key, 1), f"buckling.{key}") for key in FACTORS)
    if safety.min() < 1:
        warn(
            f"buckling.safety_factor is {safety.min():g}, which allows more than Euler's load: "
            "the limit is divided by it"
        )
    if section != "tube":
        k = {"round": ROUND, "square": SQUARE}[section] if section else entry["k"]
        return Buckling(bars.values(k, "buckling.k"), length, safety, section)
    ratio = bars.values(entry[_RATIO], f"buckling.{_RATIO}")
    if ratio.min() < 2:
        which = f"[{bars.names[int(ratio.argmin())]}]" * isinstance(entry[_RATIO], list | dict)
        raise InputError(
            f"buckling.{_RATIO}{which} is {ratio.min():g}, but a tube's outer diameter is at "
            "least 2 times its wall"
        )
    return Buckling(tube_factor(ratio), length, safety, section, ratio)


def _section(value: Any, place: str) -> str:
    section = fields.text(value, place).lower()
    if section not in SECTIONS:
        raise unknown("section", value, SECTIONS, place)
    return section
