"""The nodes and the bars' ends."""

import contextlib
import math
import re
from functools import cached_property

from spcabench.core.errors import InputError
from spcabench.families.truss.files.format1 import ensure_count
from spcabench.families.truss.files.ids import Ids, canonical
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.translation.places import Places
from spcabench.families.truss.files.units import symbols
from spcabench.families.truss.files.units.quantities import UNKNOWN, Stated
from spcabench.families.truss.structure import AXES, Id


class Geometry:
    """The ids, the coordinates, and the positions of each bar's ends among the nodes."""

    def __init__(self, nodes: Table, bars: Table, holds_z: bool, places: Places) -> None:
        self.axes = _axes(nodes, holds_z)
        self.nodes = Ids("node", tuple(_ids(nodes, "node", places)))
        self.bars = _ids(bars, "bar", places)
        self.points = [[row.number(axis) for axis in self.axes] for row in nodes.rows]
        self.ends = [self._ends(bars, row) for row in bars.rows]
        self._unit = next((x.unit for point in self.points for x in point if x.unit), "")
        if bars.fills("length"):
            self._check_lengths(bars)

    @cached_property
    def lengths(self) -> list[float]:
        """Of the bars."""
        points = [list(map(self.as_length, point)) for point in self.points]
        return [math.dist(points[a], points[b]) for a, b in self.ends]

    def as_length(self, value: Stated) -> float:
        """A length in the unit of the first coordinate."""
        if not value.unit or value.unit == self._unit:
            return value
        if not self._unit or UNKNOWN in self._unit + value.unit:
            unit = value.unit.lstrip(UNKNOWN)
            raise InputError(f"{value.place} is in {unit}, but the coordinates are in no such unit")
        return value * symbols.ratio(value.unit, self._unit)

    def _ends(self, table: Table, row: Row) -> list[int]:
        """Without a column each, they share a cell or make up the bar's id, as in L0-L1 or AB."""
        if row.columns.keys() & {"from", "to"}:
            table.require("from", "to")
            return [self.nodes.find(row.id(end), row.place) for end in ("from", "to")]
        key = "connectivity" if "connectivity" in row.columns else "id"
        name = row.text(key).strip("()[]") if key in row else ""
        words = re.split(r" *(?:->|[-\u2013\u2192_/,;]| to ) *| +", name, maxsplit=2)
        words = list(name) if len(words) == 1 and name.isalpha() else words
        ends = [self.nodes.positions.get(canonical(word or "?", row.place)) for word in words]
        if len(ends) != 2 or None in ends:
            if key == "connectivity":
                raise InputError(f"{row.cell(key)}: write the ids of two nodes, as in A-B")
            table.require("from")
        return [end for end in ends if end is not None]

    def _check_lengths(self, table: Table) -> None:
        """A column of lengths is not needed, but shows a slip in the coordinates or the ends."""
        with contextlib.suppress(InputError):  # What cannot be compared then stays unread.
            for row, length in zip(table.rows, self.lengths, strict=True):
                given = self.as_length(row.number("length")) if "length" in row else length
                if not math.isclose(given, length, rel_tol=0.02):
                    table.ledger.once(
                        "length",
                        f"{row.cell('length')}: this length is {given:g}, but the coordinates give "
                        f"{length:g}, which is used; check them, and the bar's ends",
                    )


def nodes_of(row: Row, key: str, nodes: Ids) -> list[Id]:
    """The node that a cell names, or else those that it lists, as in ``A, B`` or ``1-4``."""
    names = [row.id(key)]
    if names[0] not in nodes.positions:
        listed: list[Id] = []
        for part in re.split(r" *(?:[,;&]| and ) *", str(names[0])):
            ends = re.fullmatch(r"([0-9]{1,5}) ?(?:[-\u2013]|to) ?([0-9]{1,5})", part)
            run = range(int(ends[1]), int(ends[2]) + 1) if ends else ()
            listed += run or [int(part) if part.isdecimal() else part]
        names = listed if all(name in nodes.positions for name in listed) else names
    return [nodes.names[nodes.find(name, row.place)] for name in names]


def _axes(nodes: Table, holds_z: bool) -> str:
    """Programs export a plane truss with z = 0. In space it would need a support in z."""
    if not nodes.fills("z"):
        return AXES[:2]
    if holds_z or any("z" in row and row.number("z") for row in nodes.rows):
        return AXES
    nodes.warn(f"{nodes.label}: z is 0 throughout, so the truss is read as plane, with y upwards")
    return AXES[:2]


def _ids(table: Table, kind: str, places: Places) -> list[Id]:
    """Bars without ids count from 1."""
    ensure_count(table.rows, table.label)
    table.expect(["id"])
    seen: dict[Id, str] = {}
    for number, row in enumerate(table.rows, 1):
        name = canonical(row.id("id"), f"{row.place}: id") if "id" in row.columns else number
        if seen.setdefault(name, row.place) != row.place:
            raise InputError(f"{row.place}: the id {name!r} is repeated from {seen[name]}")
        places[f"{kind}s[{name}]"] = f"{kind} {name} ({row.place})"
        places[f"{kind} {name}"] = places[f"{kind}s[{name}]"]
    return list(seen)
