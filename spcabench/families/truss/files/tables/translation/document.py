"""Translate the tables into format 1."""

from typing import Any

from spcabench.core.errors import InputError
from spcabench.families.truss.files.format1 import FORMAT, ensure_count
from spcabench.families.truss.files.ids import Ids, canonical
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.ledger import Ledger
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.translation.bars import BarValues
from spcabench.families.truss.files.tables.translation.loads import Loads
from spcabench.families.truss.files.tables.translation.places import Places
from spcabench.families.truss.files.tables.translation.settings import (
    Settings,
    read_gravity,
    read_settings,
    read_texts,
)
from spcabench.families.truss.files.tables.translation.supports import holds_z, read_supports
from spcabench.families.truss.files.units.quantities import unified
from spcabench.families.truss.structure import AXES, Id


def translate(tables: dict[str, Table], ledgers: list[Ledger]) -> tuple[dict[str, Any], Places]:
    """The document, and the rows that its parts came from."""
    places, nodes, bars = Places(), tables["nodes"], tables["bars"]
    settings = read_settings(
        [tables[k] for k, form in layout.TABLES.items() if form is layout.PAIRS and k in tables]
    )
    shared = [remark for ledger in ledgers for remark in ledger.for_all()]
    for ledger in ledgers:
        ledger.shared = [remark for remark in shared if remark.units or remark.senses]
    supports = [tables[name] for name in ("nodes", "supports") if name in tables]
    axes = _axes(nodes, holds_z(supports))
    node_ids, bar_ids = _ids(nodes, "node", places), _ids(bars, "bar", places)
    known = Ids("node", tuple(node_ids))
    points = [[row.number(axis) for axis in axes] for row in nodes.rows]
    ends = [[known.find(row.id(end), row.place) for end in ("from", "to")] for row in bars.rows]
    document = {
        "format": FORMAT,
        **read_texts(settings),
        "nodes": _by_id(node_ids, points),
        "bars": _by_id(bar_ids, [[node_ids[end] for end in pair] for pair in ends]),
        "supports": read_supports(supports, known, axes, places),
        **Loads(known, len(axes), places).read(tables),
        **read_gravity(settings, len(axes)),
        **_displacement_limits(nodes, node_ids, axes, settings),
        **BarValues(
            bars, bar_ids, settings, places, [[points[i] for i in pair] for pair in ends]
        ).read(),
        "units": {},
    }
    return unified(document, nodes.warn), places


def _axes(nodes: Table, holds_z: bool) -> str:
    """Programs export a plane truss with z = 0. In space it would need a support in z."""
    if not nodes.fills("z"):
        return AXES[:2]
    if holds_z or any("z" in row and row.number("z") for row in nodes.rows):
        return AXES
    nodes.warn(f"{nodes.label}: z is 0 throughout, so the truss is read as plane, with y upwards")
    return AXES[:2]


def _ids(table: Table, kind: str, places: Places) -> list[Id]:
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


def _by_id(ids: list[Id], entries: list[Any]) -> Any:
    """A mapping, unless the ids only count from 0 as those of a list do."""
    if ids == list(range(len(ids))):
        return entries
    return dict(zip(map(str, ids), entries, strict=True))


def _displacement_limits(
    nodes: Table, ids: list[Id], axes: str, settings: Settings
) -> dict[str, Any]:
    """A setting limits every node, and a cell its own. Where several apply, all of them hold."""
    limits = []
    for key in layout.PER_NODE:
        limited = key.removeprefix("displacement_limit").strip("_") or axes
        rows: list[tuple[Any, Any]] = [("all", settings[key])] if key in settings else []
        rows += [([name], row) for name, row in zip(ids, nodes.rows, strict=True) if key in row]
        for where, row in rows:
            if limited not in axes:
                raise InputError(f"{row.place}: {key} is given, but the truss is plane")
            limits.append({"nodes": where, "axes": limited, "limit": row.positive(key)})
    return {"displacement_limits": limits} if limits else {}
