"""Read the load cases of format 1."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Mask, Matrix, Sparse
from spcabench.core.errors import InputError, InputWarning
from spcabench.truss.files import fields
from spcabench.truss.structure import LoadCase

MAX_LOAD_ENTRIES = 50_000_000
"""Load vectors (cases and directions) times node axes."""


def read_load_cases(value: Any, fixed: Mask, source: str) -> tuple[LoadCase, ...]:
    """Check the key ``load_cases``, and warn of forces that the supports take directly."""
    cases: list[LoadCase] = []
    room = MAX_LOAD_ENTRIES // fixed.size
    for k, item in enumerate(fields.sequence(value, "load_cases")):
        place = f"load_cases[{k}]"
        entry = fields.mapping(item, place, ["forces"], ["uncertainty"])
        forces = _forces(entry["forces"], f"{place}.forces", fixed)
        directions = _directions(entry.get("uncertainty"), f"{place}.uncertainty", fixed, room)
        room -= 1 + directions.shape[1]
        _ensure_room(room, place)
        if not forces.any() and not directions.count_nonzero():
            raise InputError(f"{place} has no load: give it a force that is not zero")
        lost = np.flatnonzero(forces.any(axis=1) & ~(forces * ~fixed).any(axis=1))
        if lost.size:
            warnings.warn(
                f"{source}{place}: the force on node {', '.join(map(str, lost[:10]))} falls only "
                "on fixed axes, so the support takes it and no bar does",
                InputWarning,
                stacklevel=2,
            )
        cases.append(LoadCase(forces, directions))
    if not cases:
        raise InputError("there is no load: load_cases needs at least one case with forces")
    return tuple(cases)


def _ensure_room(room: int, place: str) -> None:
    if room < 0:
        raise InputError(
            f"{place}: load vectors times node axes exceed the limit of {MAX_LOAD_ENTRIES:,}"
        )


def _forces(value: Any, place: str, fixed: Mask) -> Matrix:
    forces = np.zeros(fixed.shape)
    for i, item in enumerate(fields.sequence(value, place)):
        entry = fields.mapping(item, f"{place}[{i}]", ["node", "force"])
        node = fields.index(entry["node"], f"{place}[{i}].node", len(fixed))
        forces[node] += fields.vector(entry["force"], f"{place}[{i}].force", fixed.shape[1])
    return forces


def _directions(value: Any, place: str, fixed: Mask, room: int) -> Sparse:
    if value is None:
        return sparse.csc_array((fixed.size, 0))
    entry = fields.mapping(value, place, optional=["nodes", "radius", "directions"])
    if "directions" in entry:
        if len(entry) > 1:
            raise InputError(f"{place}: give either directions, or nodes and radius, not both")
        listed = fields.sequence(entry["directions"], f"{place}.directions")
        _ensure_room(room - len(listed), place)
        columns = [
            _forces(item, f"{place}.directions[{i}]", fixed).ravel()
            for i, item in enumerate(listed)
        ]
        return sparse.csc_array(np.reshape(columns, (len(columns), fixed.size)).T)
    entry = fields.mapping(entry, place, ["nodes", "radius"])
    nodes = fields.node_list(entry["nodes"], f"{place}.nodes", len(fixed))
    radius = fields.number(entry["radius"], f"{place}.radius")
    if radius < 0:
        raise InputError(f"{place}.radius must not be negative, but is {radius:g}")
    rows = (nodes[:, None] * fixed.shape[1] + np.arange(fixed.shape[1])).ravel()
    entries = (np.full(rows.size, radius), (rows, np.arange(rows.size)))
    return sparse.csc_array(entries, shape=(fixed.size, rows.size))
