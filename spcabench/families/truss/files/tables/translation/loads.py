"""The tables of loads, of their uncertainty and of their combinations."""

from typing import Any

from spcabench.core.errors import InputError, unknown
from spcabench.families.truss.files.ids import Ids
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.parsing.table import Row, Table
from spcabench.families.truss.files.tables.translation.places import Places
from spcabench.families.truss.structure import AXES, Id

_COMPONENTS = [f"f{axis}" for axis in AXES]
_OWN = "self_weight"


class Loads:
    """Reads the keys ``load_cases`` and ``combinations`` of format 1."""

    def __init__(self, nodes: Ids, dimension: int, places: Places) -> None:
        self._nodes, self._dimension, self._places = nodes, dimension, places

    def read(self, tables: dict[str, Table]) -> dict[str, Any]:
        """Those that the tables give."""
        cases = {}
        tables["loads"].expect(["case", *_COMPONENTS[: self._dimension]])
        for k, (name, rows) in enumerate(_blocks(tables["loads"], "case").items()):
            self._places[f"load_cases[{k}]"] = rows[0].place
            loaded = [row for row in rows if row.cells.keys() - {"case"}]
            for i, row in enumerate(loaded):
                self._places[f"load_cases[{k}].forces[{i}]"] = row.place
            cases[name] = _named(name, k) | {"forces": [self._force(row) for row in loaded]}
        _note_missing_cases(tables["loads"])
        if table := tables.get("uncertainty"):
            self._add_uncertainty(table, cases)
        found = {"load_cases": list(cases.values())}
        if (table := tables.get("combinations")) and table.rows:
            found["combinations"] = self._combinations(table, list(cases))
        return found

    def _node(self, row: Row) -> Id:
        return self._nodes.names[self._nodes.find(row.id("node"), row.place)]

    def _force(self, row: Row) -> dict[str, Any]:
        force = [row.number(key) if key in row else 0.0 for key in _COMPONENTS]
        if any(force[self._dimension :]):
            raise InputError(f"{row.place}: fz is {force[-1]:g}, but the truss is plane")
        return {"node": self._node(row), "force": force[: self._dimension]}

    def _add_uncertainty(self, table: Table, cases: dict[Id, dict[str, Any]]) -> None:
        if table.rows and not table.fills("case") and len(cases) > 1:
            raise InputError(f"{table.rows[0].place}: case is empty, and there are several")
        positions = {name: k for k, name in enumerate(cases)}
        for name, rows in _blocks(table, "case").items():
            name = name if table.fills("case") else next(iter(cases), name)
            if name not in cases:
                raise unknown("load case", name, map(str, cases), rows[0].place)
            sets: dict[object, list[Row]] = {}
            for row in rows:
                if row.cells.keys() - {"case"}:
                    sets.setdefault(_shared(row, "set", "direction"), []).append(row)
            cases[name]["uncertainty"] = [self._set(members) for members in sets.values()]
            for i, members in enumerate(sets.values()):
                self._places[f"load_cases[{positions[name]}].uncertainty[{i}]"] = members[0].place

    def _set(self, rows: list[Row]) -> dict[str, Any]:
        """One ellipsoid: a ball over its nodes, or the span of its directions."""
        for row in rows:
            if ("radius" in row) == any(key in row for key in _COMPONENTS):
                raise InputError(f"{row.place}: give either a radius or a force (fx, fy)")
            if ("radius" in row) != ("radius" in rows[0]):
                raise InputError(
                    f"{row.place}: a set has either a radius or forces in all its rows"
                )
        if "radius" not in rows[0]:
            directions: dict[object, list[dict[str, Any]]] = {}
            for row in rows:
                directions.setdefault(_shared(row, "direction"), []).append(self._force(row))
            return {"directions": list(directions.values())}
        radius = rows[0].number("radius")
        if radius < 0:
            raise InputError(f"{rows[0].place}: radius must not be negative, but is {radius:g}")
        for row in rows:
            if "direction" in row:
                raise InputError(
                    f"{row.place}: a ball has no direction; give a force, or no direction"
                )
            if row.number("radius") != radius:
                raise InputError(
                    f"{row.place}: a set is one ball, but its radius differs from {rows[0].place}"
                )
        return {"nodes": [self._node(row) for row in rows], "radius": radius}

    def _combinations(self, table: Table, cases: list[Id]) -> list[dict[str, Any]]:
        combinations = []
        if not table.fills("combination"):
            raise InputError(f"{table.rows[0].place}: combination is empty")
        for c, (name, rows) in enumerate(_blocks(table, "combination").items()):
            self._places[f"combinations[{c}]"] = rows[0].place
            factors: dict[str, float] = {}
            entry = _named(name, c) | {"factors": factors}
            for row in rows:
                if row.cells.keys() - {"combination", _OWN}:
                    if (case := _case(row, cases)) in factors:
                        raise InputError(f"{row.place}: {case!r} is repeated in its combination")
                    factors[case] = row.number("factor")
                if _OWN in row and entry.setdefault(_OWN, row.number(_OWN)) != row.number(_OWN):
                    raise InputError(f"{row.place}: {_OWN} differs within one combination")
            combinations.append(entry)
        return combinations


def _blocks(table: Table, key: str) -> dict[Id, list[Row]]:
    """The rows under each name in a column. An empty cell continues the name above it."""
    blocks: dict[Id, list[Row]] = {}
    if table.fills(key) and key not in table.rows[0]:
        raise InputError(f"{table.rows[0].place}: {key} is empty, and no row above names one")
    name: Id = 0
    for row in table.rows:
        name = row.id(key) if key in row else name
        blocks.setdefault(name, []).append(row)
    table.note_alike(blocks, f"{key}s")
    return blocks


def _note_missing_cases(table: Table) -> None:
    seen: dict[Id, Row] = {}
    for row in () if table.fills("case") else table.rows:
        if (first := seen.setdefault(row.id("node"), row)) is not row:
            table.warn(f"{row.place} adds to the force in {first.place}, as no row names a case")
            return


def _named(name: Id, position: int) -> dict[str, Any]:
    """A case that is only counted, from 0, has no name."""
    return {} if name == position else {"name": str(name)}


def _shared(row: Row, *keys: str) -> object:
    """What a row has in common with those that belong with it. Without that it stands alone."""
    return next(((key, row.id(key)) for key in keys if key in row), row.place)


def _case(row: Row, cases: list[Id]) -> str:
    name = row.id("case")
    if name in cases:
        return str(name)
    if layout.plain(str(name)) == _OWN:
        return _OWN
    raise unknown("load case", name, [*map(str, cases), _OWN], row.place)
