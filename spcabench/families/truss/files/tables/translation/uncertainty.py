"""The table of uncertainty: the balls and ellipsoids round each case's forces."""

from typing import Any

from spcabench.core.errors import InputError, unknown
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.translation.forces import Forces
from spcabench.families.truss.files.tables.translation.places import Places
from spcabench.families.truss.structure import Id


def add_uncertainty(
    table: Table, cases: dict[Id, dict[str, Any]], forces: Forces, places: Places
) -> None:
    """Give each case its key ``uncertainty`` of format 1."""
    if table.rows and not table.fills("case") and len(cases) > 1:
        raise InputError(f"{table.rows[0].place}: case is empty, and there are several")
    positions = {name: k for k, name in enumerate(cases)}
    for name, rows in table.blocks("case").items():
        name = name if table.fills("case") else next(iter(cases), name)
        if name not in cases:
            raise unknown("load case", name, map(str, cases), rows[0].place)
        sets: dict[object, list[Row]] = {}
        for row in rows:
            if row.cells.keys() - {"case"}:
                sets.setdefault(_shared(row, "set", "direction"), []).append(row)
        cases[name]["uncertainty"] = [_set(members, forces) for members in sets.values()]
        for i, members in enumerate(sets.values()):
            places[f"load_cases[{positions[name]}].uncertainty[{i}]"] = members[0].place


def _set(rows: list[Row], forces: Forces) -> dict[str, Any]:
    """One ellipsoid: a ball over its nodes, or the span of its directions."""
    for row in rows:
        if ("radius" in row) == any(key in row for key in layout.COMPONENTS):
            raise InputError(f"{row.place}: give either a radius or a force (fx, fy)")
        if ("radius" in row) != ("radius" in rows[0]):
            raise InputError(f"{row.place}: a set has either a radius or forces in all its rows")
    if "radius" not in rows[0]:
        directions: dict[object, list[dict[str, Any]]] = {}
        for row in rows:
            directions.setdefault(_shared(row, "direction"), []).extend(
                forces.on_nodes(row, row.at)
            )
        return {"directions": list(directions.values())}
    radius = rows[0].number("radius")
    if radius < 0:
        raise InputError(f"{rows[0].place}: radius must not be negative, but is {radius:g}")
    for row in rows:
        if "direction" in row:
            raise InputError(f"{row.place}: a ball has no direction; give a force, or no direction")
        if row.number("radius") != radius:
            raise InputError(
                f"{row.place}: a set is one ball, but its radius differs from {rows[0].place}"
            )
    return {"nodes": [node for row in rows for node in forces.nodes(row)], "radius": radius}


def _shared(row: Row, *keys: str) -> object:
    """What a row has in common with those that belong with it. Without that it stands alone."""
    return next(((key, row.id(key)) for key in keys if key in row), row.place)
