"""Give the load cases of a truss file another uncertainty."""

from typing import Any

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.ids import Ids
from spcabench.families.truss.files.layout import Joints
from spcabench.families.truss.files.loads import place_of, read_load_cases, sets_of
from spcabench.families.truss.structure import LoadCase, Truss


def with_uncertainty(truss: Truss, value: float | str, each_load: bool) -> dict[str, Any]:
    """The key ``load_cases`` with this radius, a force or a share such as ``"5%"``."""
    size, relative = _radius(value)
    entries, cases, largest = truss.document.get("load_cases", []), [], 0.0
    for k, (case, entry) in enumerate(zip(_uncombined(truss), entries, strict=True)):
        carried = _carried(case, truss)
        largest = max(largest, carried.max())
        radii = size * carried if relative else np.full(carried.size, size)
        nodes = np.flatnonzero(carried if relative else case.forces.any(axis=1))
        loaded = {truss.node_id(int(i)): float(radii[i]) for i in nodes}
        sets: Any
        if not radii.any():
            sets = None
            if size and case.radius:
                fields.warn(
                    f"{place_of(case, k)} loses its uncertainty: {value} replaces the file's own, "
                    f"and the case has no fixed force on a free node to take {value} of. To keep "
                    "both, write all the uncertainty in the file"
                )
        elif each_load and loaded:
            sets = [{"nodes": [node], "radius": radius} for node, radius in loaded.items()]
        else:
            ball = {"nodes": list(loaded), "radius": float(radii.max())} if loaded else None
            sets = _resized(case, entry, float(radii.max())) or ball
        certain = {key: item for key, item in entry.items() if key != "uncertainty"}
        cases.append(certain | {"uncertainty": sets} if sets else certain)
    if size and not any("uncertainty" in case for case in cases):
        fields.warn(
            f"the uncertainty {value} has no effect: no force reaches a bar, and self-weight is "
            "taken as exact"
        )
    elif not relative:
        _note_forgotten_percent(size, largest)
    return {"load_cases": cases} if cases else {}


def relative_radius(truss: Truss, on_supports: bool = False) -> float:
    """The most that the radius of a case in the file is of that case's largest force.

    What the supports take directly counts only with ``on_supports``.
    """
    pairs = [
        (case.radius, case.largest_force if on_supports else float(_carried(case, truss).max()))
        for case in _uncombined(truss)
    ]
    return max((radius / force for radius, force in pairs if force), default=0.0)


def _uncombined(truss: Truss) -> tuple[LoadCase, ...]:
    """The cases as the file lists them."""
    listed = truss.document.get("load_cases", [])
    if listed and not truss.document.get("combinations"):
        return truss.load_cases
    joints = Joints(Ids("node", truss.node_ids or range(len(truss.nodes))), truss.fixed)
    return read_load_cases(listed, joints, weighs=True)


def _carried(case: LoadCase, truss: Truss) -> Vector:
    """The length of each node's force, without what its support takes directly."""
    return np.linalg.norm(case.forces * ~truss.fixed, axis=1)


def _radius(value: float | str) -> tuple[float, bool]:
    text = str(value).strip()
    relative = text.endswith("%")
    try:
        size = float(text.removesuffix("%"))
    except ValueError:
        size = np.nan
    if not 0 <= size <= fields.LARGEST:
        raise InputError(
            f"the uncertainty must be a share of the load such as 5%, or a force, not {value!r}"
        )
    return size / 100 if relative else size, relative


def _resized(case: LoadCase, entry: dict[str, Any], radius: float) -> Any:
    """The file's sets in their shape and proportions, the largest with this radius; or none."""
    present, sets = case.radius, []
    for one in sets_of(entry).values():
        if one.get("nodes"):
            share = one["radius"] / present if present else 1.0
            sets.append({"nodes": one["nodes"], "radius": radius * share})
        elif present:
            factor = radius / present
            columns = [
                [item | {"force": [factor * c for c in item["force"]]} for item in column]
                for column in one["directions"]
            ]
            sets.append({"directions": columns})
    return sets[0] if len(sets) == 1 else sets


def _note_forgotten_percent(radius: float, force: float) -> None:
    """Warn of a radius that is negligible as a force, but usual as a share or a percentage."""
    if 0 < radius < 1 and force > 2 and radius <= force / 100:
        meant = 100 * radius
    elif 1 <= radius <= 25 and radius <= force / 1000:
        meant = radius
    else:
        return
    fields.warn(
        f"the uncertainty {radius:g} is a force, tiny beside the load of {force:g}; "
        f"if you meant {meant:g}% of the load, write {meant:g}%"
    )
