"""The tables of loads, sorted into load cases."""

from typing import Any

from spcabench.core.errors import InputError
from spcabench.families.truss.files.ids import canonical
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.names import beyond_headings
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.parsing.totals import is_total
from spcabench.families.truss.files.tables.remarks import CASE
from spcabench.families.truss.files.tables.translation.combinations import read_combinations
from spcabench.families.truss.files.tables.translation.forces import Forces, note_repeats
from spcabench.families.truss.files.tables.translation.geometry import Geometry
from spcabench.families.truss.files.tables.translation.places import Places, named
from spcabench.families.truss.files.tables.translation.uncertainty import add_uncertainty
from spcabench.families.truss.structure import Id


def read_loads(
    tables: dict[str, Table], shape: Geometry, up: int | None, places: Places
) -> dict[str, Any]:
    """The keys ``load_cases`` and ``combinations`` of format 1."""
    cases: dict[Id, dict[str, Any]] = {}
    sheets = [table for table in tables.values() if table.form.name == "loads"]
    for table in sheets or [tables["nodes"]]:
        for row in [row for row in table.rows if is_total(row.cells.get("node"))]:
            if row.id("node") not in shape.nodes.positions:
                table.ledger.skip(row.at, "totals")
                table.rows.remove(row)
        forces = Forces(table, shape, up)
        components = layout.COMPONENTS[: len(shape.axes) - table.fills("vertical")]
        table.expect(["case"] * (len(sheets) == 1) + [*(() if forces.by_size else components)])
        for name, rows in _cases(table, is_alone=len(sheets) < 2).items():
            if name in cases:
                raise InputError(
                    f"{rows[0].place}: another table has the case {name!r} too; "
                    "give each table a column case, with its own names"
                )
            k = len(cases)
            loaded = [
                (row, force)
                for row in rows
                if row.cells.keys() - {"case", "active"}
                for force in forces.on_nodes(row, k)
            ]
            places[f"load_cases[{k}]"] = rows[0].place
            for i, (row, _) in enumerate(loaded):
                places[f"load_cases[{k}].forces[{i}]"] = row.place
            cases[name] = named(name, k) | {"forces": [force for _, force in loaded]}
            note_repeats(table, loaded)
        forces.ensure_clear()
    if uncertain := tables.get("uncertainty"):
        add_uncertainty(uncertain, cases, Forces(uncertain, shape, up), places)
    found = {"load_cases": list(cases.values())}
    if (combined := tables.get("combinations")) and combined.rows:
        found["combinations"] = read_combinations(combined, list(cases), places)
    return found


def _cases(table: Table, is_alone: bool) -> dict[Id, list[Row]]:
    """The rows of each case. One of several tables of loads may be named for its case."""
    if table.fills("case"):
        return table.blocks("case")
    if list(blocks := _described(table)) != [0] or is_alone:
        return blocks
    name = beyond_headings(table.label.removeprefix("sheet ")) or table.label
    table.warn(
        f"{table.label} is read as the load case {name!r}, which acts without the others; "
        "to confirm or change that, add a column case"
    )
    return {canonical(name, table.label): table.rows}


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
