"""Read the load cases of format 1."""

import itertools
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Matrix, Sparse, Vector
from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.ids import canonical
from spcabench.families.truss.files.layout import Joints
from spcabench.families.truss.structure import Id, LoadCase

MAX_LOAD_ENTRIES = 50_000_000
"""Load vectors (cases and directions) times node axes."""


class LoadBudget:
    """Counts load vectors before they are made, and refuses too many."""

    def __init__(self, axes: int) -> None:
        self.left = MAX_LOAD_ENTRIES // axes

    def take(self, vectors: int, place: str) -> None:
        """Count some more against the limit."""
        self.left -= vectors
        if self.left < 0:
            raise InputError(
                f"{place}: load vectors times node axes exceed the limit of {MAX_LOAD_ENTRIES:,}"
            )


def read_gravity(value: Any, dimension: int) -> Vector | None:
    """The acceleration, unless there is none."""
    if value is None:
        return None
    if not isinstance(value, list):
        example = [0] * (dimension - 1) + [-9.81]
        raise InputError(f"gravity must be a vector such as {example}, not {fields.shown(value)}")
    gravity = np.array(fields.vector(value, "gravity", dimension))
    return gravity if gravity.any() else None


def read_load_cases(value: Any, joints: Joints, weighs: bool) -> tuple[LoadCase, ...]:
    """Check the key ``load_cases``. If the truss ``weighs``, a case needs no other load."""
    cases: list[LoadCase] = []
    budget = LoadBudget(joints.fixed.size)
    for k, item in enumerate(fields.sequence(value, "load_cases")):
        place = f"load_cases[{k}]"
        required = [] if weighs else ["forces"]
        entry = fields.mapping(item, place, required, ["forces", "uncertainty", "name"])
        budget.take(1, place)
        forces = _forces(entry.get("forces", []), f"{place}.forces", joints)
        sets = [
            _directions(one, f"{place}.uncertainty{index}", joints, budget)
            for index, one in sets_of(entry).items()
        ]
        cases.append(load_case(forces, sets, read_name(entry, place)))
        if not (weighs or cases[-1].loaded):
            raise InputError(f"{place} has no load: give it a force that is not zero")
    if not (cases or weighs):
        raise InputError(
            "there is no load: load_cases needs at least one case with forces, or the truss gravity"
        )
    numbered(cases, "load_cases")
    return tuple(cases)


def note_lost_forces(cases: tuple[LoadCase, ...], joints: Joints, warn: fields.Warn) -> None:
    """Warn of forces that the supports take directly."""
    for k, case in enumerate(cases):
        lost = np.flatnonzero(case.forces.any(axis=1) & ~(case.forces * ~joints.fixed).any(axis=1))
        if lost.size:
            nodes = "node" if lost.size == 1 else "each of the nodes"
            warn(
                f"load_cases[{k}]: the force on {nodes} {joints.ids.listed(lost)} falls only on "
                "fixed axes, so the support takes it and no bar does"
            )


def note_upward_gravity(
    gravity: Vector | None, cases: tuple[LoadCase, ...], warn: fields.Warn
) -> None:
    """Warn of what looks like a forgotten minus sign, which lets the weight relieve the bars."""
    if gravity is not None and gravity.min() >= 0:
        pulls = np.array([case.forces.sum(axis=0) @ gravity for case in cases])
        if (pulls < 0).any() and not (pulls > 0).any():
            downwards = ", ".join(f"{0 - component:g}" for component in gravity)
            warn(f"gravity points against the loads; if it should not, write [{downwards}]")


def load_case(forces: Matrix, sets: list[Sparse], name: str, self_weight: float = 1.0) -> LoadCase:
    """A case from the columns of each of its independent sets."""
    directions = sparse.hstack(sets, format="csc") if sets else sparse.csc_array((forces.size, 0))
    splits = tuple(itertools.accumulate(one.shape[1] for one in sets[:-1]))
    return LoadCase(forces, directions, splits, name, self_weight)


def sets_of(entry: dict[str, Any]) -> dict[str, Any]:
    """A case's sets as the file writes them, each by what its place adds to ``uncertainty``."""
    given = entry.get("uncertainty")
    if isinstance(given, list):
        return {f"[{i}]": one for i, one in enumerate(given)}
    return {} if given is None else {"": given}


def read_name(entry: dict[str, Any], place: str) -> str:
    """The name of a case or a combination; empty if it has none."""
    name = entry.get("name", "")
    return "" if name == "" else str(canonical(name, f"{place}.name"))


def place_of(case: LoadCase, position: int) -> str:
    """Where a case stands in the file, with its name."""
    return f"load_cases[{position}]" + f" ({case.name})" * bool(case.name)


def numbered(cases: list[LoadCase] | tuple[LoadCase, ...], key: str) -> dict[Id, int]:
    """The position of each case, by its name or else its number. No two may share one."""
    positions: dict[Id, int] = {}
    for k, case in enumerate(cases):
        name = canonical(case.name or k, f"{key}[{k}].name")
        first = positions.setdefault(name, k)
        if first != k:
            why = "" if case.name and cases[first].name else "; one without a name has its number"
            raise InputError(f"{key}[{k}]: the name {name!r} is repeated from {key}[{first}]{why}")
    return positions


def _forces(value: Any, place: str, joints: Joints) -> Matrix:
    forces = np.zeros(joints.fixed.shape)
    for i, item in enumerate(fields.sequence(value, place)):
        entry = fields.mapping(item, f"{place}[{i}]", ["node", "force"])
        node = joints.ids.find(entry["node"], f"{place}[{i}].node")
        forces[node] += fields.vector(entry["force"], f"{place}[{i}].force", joints.dimension)
    return forces


def _directions(value: Any, place: str, joints: Joints, budget: LoadBudget) -> Sparse:
    size, dimension = joints.fixed.size, joints.dimension
    entry = fields.mapping(value, place, optional=["nodes", "radius", "directions"])
    if "directions" in entry:
        if len(entry) > 1:
            raise InputError(f"{place}: give either directions, or nodes and radius, not both")
        listed = fields.sequence(entry["directions"], f"{place}.directions")
        budget.take(len(listed), place)
        columns = [
            _forces(item, f"{place}.directions[{i}]", joints).ravel()
            for i, item in enumerate(listed)
        ]
        return sparse.csc_array(np.reshape(columns, (len(columns), size)).T)
    entry = fields.mapping(entry, place, ["nodes", "radius"])
    nodes = joints.ids.find_all(entry["nodes"], f"{place}.nodes")
    if isinstance(entry["radius"], str) and "%" in entry["radius"]:
        raise InputError(
            f"{place}.radius is a force, not a percentage; for a share of the load, use "
            "--uncertainty, as in --uncertainty 5%"
        )
    radius = fields.number(entry["radius"], f"{place}.radius")
    if radius < 0:
        raise InputError(f"{place}.radius must not be negative, but is {radius:g}")
    rows = (nodes[:, None] * dimension + np.arange(dimension)).ravel()
    budget.take(rows.size, place)
    entries = (np.full(rows.size, radius), (rows, np.arange(rows.size)))
    return sparse.csc_array(entries, shape=(size, rows.size))
