"""Read the nodes, bars, supports and groups of format 1."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from spcabench.core.arrays import Indices, Mask, Matrix, Vector
from spcabench.core.errors import InputError
from spcabench.families.truss.files import fields
from spcabench.families.truss.files.ids import Ids

_POINT = 'coordinates, as in "nodes": [[0, 0], [4, 0]] or, by id, {"A": [0, 0], "B": [4, 0]}'


@dataclass(frozen=True)
class Joints:
    """The nodes as a load meets them: by id, and free or fixed on each axis."""

    ids: Ids
    fixed: Mask

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return int(self.fixed.shape[1])


def read_nodes(value: Any) -> tuple[Ids, Matrix]:
    """The nodes' ids and coordinates."""
    ids, entries = Ids.read(value, "node")
    first = f"nodes[{ids.names[0]}]"
    dimension = len(fields.sequence(entries[0], first, _POINT))
    if dimension not in (2, 3):
        raise InputError(f"{first} has {dimension} coordinates; the dimension must be 2 or 3")
    named = zip(ids.names, entries, strict=True)
    return ids, np.array([fields.vector(item, f"nodes[{name}]", dimension) for name, item in named])


def read_bars(value: Any, nodes: Ids) -> tuple[Ids, Indices]:
    """The bars' ids, and the positions of their ends among the nodes."""
    ids, entries = Ids.read(value, "bar")
    pairs = []
    for name, item in zip(ids.names, entries, strict=True):
        place = f"bars[{name}]"
        if len(fields.sequence(item, place, "two nodes")) != 2:
            raise InputError(f"{place} must be a pair of nodes, not {fields.shown(item)}")
        pairs.append([nodes.find(end, place) for end in item])
    return ids, np.array(pairs)


def measure(points: Matrix, ends: Indices, nodes: Ids, bars: Ids) -> Vector:
    """The bars' lengths, none of which may be zero."""
    lengths = np.linalg.norm(points[ends[:, 1]] - points[ends[:, 0]], axis=1)
    short = np.flatnonzero(lengths <= max(1e-12 * lengths.max(), 1 / fields.LARGEST))
    if short.size:
        a, b = (nodes.names[end] for end in ends[short[0]])
        cause = f"both its ends are node {a}" if a == b else f"nodes {a} and {b} coincide"
        raise InputError(f"bars[{bars.names[short[0]]}] has zero length: {cause}")
    return lengths


def note_doubled(ends: Indices, bars: Ids, warn: fields.Warn) -> None:
    """Warn once if several bars join the same two nodes."""
    pairs = ends.min(axis=1) * (ends.max() + 1) + ends.max(axis=1)
    _, first, which = np.unique(pairs, return_index=True, return_inverse=True)
    doubled = np.flatnonzero(first[which] != np.arange(len(ends)))
    if doubled.size:
        twin, original = bars.names[doubled[0]], bars.names[first[which[doubled[0]]]]
        more = f" ({doubled.size:,} bars are doubled in all)" * (doubled.size > 1)
        warn(f"bars[{twin}] joins the same nodes as bars[{original}]; both carry load{more}")


def read_supports(value: Any, nodes: Ids, dimension: int) -> Joints:
    """The nodes with the axes that are fixed."""
    fixed = np.zeros((len(nodes.names), dimension), dtype=bool)
    for i, item in enumerate(fields.sequence(value, "supports", "mappings with node and fixed")):
        entry = fields.mapping(item, f"supports[{i}]", ["node", "fixed"])
        node = nodes.find(entry["node"], f"supports[{i}].node")
        fixed[node, fields.axes(entry["fixed"], f"supports[{i}].fixed", dimension)] = True
    if not fixed.any():
        example = json.dumps({"node": nodes.names[0], "fixed": "xy"}, ensure_ascii=False)
        raise InputError(f"there are no supports; add some, such as {example}")
    if fixed.all():
        raise InputError("supports fix every axis of every node, so no bar carries a load")
    return Joints(nodes, fixed)


def read_groups(value: Any, bars: Ids) -> Indices:
    """For each bar, the number of its design variable."""
    owner: dict[int, int] = {}
    leader = np.arange(len(bars.names))
    for g, item in enumerate(fields.sequence(value, "groups", "lists of bars")):
        place = f"groups[{g}]"
        members = [bars.find(name, place) for name in fields.sequence(item, place, "bars")]
        for bar in members:
            if bar in owner:
                name = bars.names[bar]
                raise InputError(f"{place}: bar {name} is already in groups[{owner[bar]}]")
            owner[bar] = g
        leader[members] = min(members, default=0)
    return np.unique(leader, return_inverse=True)[1]
