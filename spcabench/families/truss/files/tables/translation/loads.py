"""The tables of loads, of their uncertainty and of their combinations."""

from typing import Any

from spcabench.core.errors import InputError, unknown
from spcabench.families.truss.files.ids import Ids, canonical
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.parsing.body import is_total
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.remarks import CASE
from spcabench.families.truss.files.tables.translation.combinations import read_combinations
from spcabench.families.truss.files.tables.translation.forces import Forces, note_repeats
from spcabench.families.truss.files.tables.translation.places import Places, named
from spcabench.families.truss.structure import Id


class Loads:
    """Reads the keys ``load_cases`` and ``combinations`` of format 1."""

    def __init__(self, nodes: Ids, dimension: int, up: int | None, places: Places) -> None:
        self._nodes, self._dimension, self._places = nodes, dimension, places
        self._up = up

    def read(self, tables: dict[str, Table]) -> dict[str, Any]:
        """Those that the tables give."""
        cases, loads = {}, tables.get("loads", tables["nodes"])
        for row in [row for row in loads.rows if is_total(row.cells.get("node"))]:
            if row.id("node") not in self._nodes.positions:
                loads.ledger.skip_totals(row.at)
                loads.rows.remove(row)
        forces = Forces(loads, self._dimension, self._up)
        components = layout.COMPONENTS[: self._dimension - loads.fills("vertical")]
        loads.expect(["case"] * ("loads" in tables) + [*(() if forces.by_size else components)])
        blocks = loads.blocks("case") if loads.fills("case") else _described(loads)
        for k, (name, rows) in enumerate(blocks.items()):
            self._places[f"load_cases[{k}]"] = rows[0].place
            loaded = [row for row in rows if row.cells.keys() - {"case"}]
            for i, row in enumerate(loaded):
                self._places[f"load_cases[{k}].forces[{i}]"] = row.place
            cases[name] = named(name, k) | {"forces": [self._force(forces, r, k) for r in loaded]}
            note_repeats(loads, loaded, cases[name]["forces"])
        forces.ensure_clear()
        if table := tables.get("uncertainty"):
            self._add_uncertainty(table, cases)
        found = {"load_cases": list(cases.values())}
        if (table := tables.get("combinations")) and table.rows:
            found["combinations"] = read_combinations(table, list(cases), self._places)
        return found

    def _node(self, row: Row) -> Id:
        return self._nodes.names[self._nodes.find(row.id(_node_key(row)), row.place)]

    def _force(self, forces: Forces, row: Row, owner: object) -> dict[str, Any]:
        node = self._node(row)
        return {"node": node, "force": forces.of(row, (owner, node))}

    def _add_uncertainty(self, table: Table, cases: dict[Id, dict[str, Any]]) -> None:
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
            cases[name]["uncertainty"] = [self._set(table, members) for members in sets.values()]
            for i, members in enumerate(sets.values()):
                self._places[f"load_cases[{positions[name]}].uncertainty[{i}]"] = members[0].place

    def _set(self, table: Table, rows: list[Row]) -> dict[str, Any]:
        """One ellipsoid: a ball over its nodes, or the span of its directions."""
        for row in rows:
            if ("radius" in row) == any(key in row for key in layout.COMPONENTS):
                raise InputError(f"{row.place}: give either a radius or a force (fx, fy)")
            if ("radius" in row) != ("radius" in rows[0]):
                raise InputError(
                    f"{row.place}: a set has either a radius or forces in all its rows"
                )
        if "radius" not in rows[0]:
            forces = Forces(table, self._dimension, self._up)
            directions: dict[object, list[dict[str, Any]]] = {}
            for row in rows:
                directions.setdefault(_shared(row, "direction"), []).append(
                    self._force(forces, row, row.at)
                )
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


def _described(table: Table) -> dict[Id, list[Row]]:
    """Without a column of cases, they may be named by titles, or by each row's note."""
    blocks: dict[Id, list[Row]] = {}
    titles = sorted(table.titles.items())
    for row in table.rows:
        texts = [text for at, text in titles if at < row.at][-1:]
        texts = [note.text for note in row.notes if CASE.search(note.text)] or texts
        found = CASE.search(texts[0]) if texts else None
        name = found[1] or found[0] if found else next(reversed(blocks), 0)
        blocks.setdefault(name, []).append(row)
    notes = {note.text: note for row in table.rows for note in row.notes[:1] if note.rest}
    if len(blocks) > 1:
        table.warn(
            f"{table.label}: the notes or titles are read as naming the load cases "
            f"{', '.join(map(str, list(blocks)[:10]))}; to confirm that, add a column case"
        )
        for note in notes.values():
            note.used.add("name")
        return {canonical(name, table.label): rows for name, rows in blocks.items()}
    if len(notes) > 1 and table.form.name == "loads":
        table.warn(
            f"{list(notes.values())[1].place}: the rows' notes differ, but all loads are read as "
            "one case, acting together; add a column case to confirm or change that"
        )
    return {0: table.rows} if table.rows else {}


def _node_key(row: Row) -> str:
    return "node" if "node" in row.table.form.columns else "id"


def _shared(row: Row, *keys: str) -> object:
    """What a row has in common with those that belong with it. Without that it stands alone."""
    return next(((key, row.id(key)) for key in keys if key in row), row.place)
