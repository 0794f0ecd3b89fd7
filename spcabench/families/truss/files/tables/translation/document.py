"""Translate the tables into format 1."""

from typing import Any

from spcabench.core.errors import InputError
from spcabench.families.truss.files.format1 import FORMAT
from spcabench.families.truss.files.tables import layout
from spcabench.families.truss.files.tables.ledger import Ledger
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.translation.bars import read_bars
from spcabench.families.truss.files.tables.translation.geometry import Geometry
from spcabench.families.truss.files.tables.translation.keys import Settings, read_settings
from spcabench.families.truss.files.tables.translation.loads import read_loads
from spcabench.families.truss.files.tables.translation.places import Places
from spcabench.families.truss.files.tables.translation.settings import (
    read_gravity,
    read_materials,
    read_texts,
    read_vertical,
)
from spcabench.families.truss.files.tables.translation.sources import BarValues
from spcabench.families.truss.files.tables.translation.supports import holds_z, read_supports
from spcabench.families.truss.files.units.quantities import mapped, unified
from spcabench.families.truss.structure import Id


def translate(tables: dict[str, Table], ledgers: list[Ledger]) -> tuple[dict[str, Any], Places]:
    """The document, and the rows that its parts came from."""
    places, nodes, bars = Places(), tables["nodes"], tables["bars"]
    keyed = [tables[name] for name in layout.OF_SETTINGS if name in tables]
    settings = read_settings(keyed)
    shared = [remark for ledger in ledgers for remark in ledger.for_all()]
    for ledger in ledgers:
        ledger.shared = [remark for remark in shared if remark.units or remark.senses]
    supports = [tables[name] for name in ("nodes", "supports") if name in tables]
    shape = Geometry(nodes, bars, holds_z(supports), places)
    ids, axes = list(shape.nodes.names), shape.axes
    up = read_vertical(settings, axes)
    loads = read_loads(tables, shape, up, places)
    document = {
        "format": FORMAT,
        **read_texts(settings),
        "nodes": _by_id(ids, shape.points),
        "bars": _by_id(shape.bars, [[ids[end] for end in pair] for pair in shape.ends]),
        "supports": read_supports(supports, shape.nodes, axes, places),
        **loads,
        **read_gravity(settings, len(axes), len(axes) - 1 if up is None else up),
        **_displacement_limits(nodes, ids, axes, settings),
        **read_bars(BarValues(bars, shape, settings, read_materials(keyed, bars), places)),
        "units": {},
    }
    return mapped(unified(document, nodes.warn), _plain, {"buckling": "ratio"}), places


def _plain(value: Any, *_: str) -> Any:
    """A factor has no unit to unify, so it still carries its place."""
    return float(value) if isinstance(value, float) else value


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
