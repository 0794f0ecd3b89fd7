"""A truss as the rows of its tables, from which it is read back the same."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.families.truss.files.format1 import FORMAT
from spcabench.families.truss.files.ids import Ids, by_id, canonical
from spcabench.families.truss.files.loads import read_name, sets_of
from spcabench.families.truss.files.rules import FACTORS
from spcabench.families.truss.files.tables.layout import SETTINGS, TABLES
from spcabench.families.truss.structure import AXES, Id, Truss

Rows = list[list[Any]]
"""A header, and then the rows. An empty cell is ``None``."""
_Record = dict[str, Any]
_OWN = "self_weight"


def truss_rows(truss: Truss) -> dict[str, Rows]:
    """Each table that the truss needs. What all bars or all nodes share is a setting."""
    document, axes = truss.document, AXES[: truss.dimension]
    nodes = Ids("node", [truss.node_id(i) for i in range(len(truss.nodes))])
    bars = Ids("bar", [truss.bar_id(i) for i in range(len(truss.bars))])
    typed = truss.units.as_typed
    settings = {"format": FORMAT, "name": truss.name, "description": document.get("description")}
    node_columns = {
        "id": nodes.names,
        **dict(zip(axes, truss.nodes.T.tolist(), strict=True)),
        "fixed": ["".join(np.array([*axes])[held]) or None for held in truss.fixed],
    }
    bar_columns = {
        "id": bars.names,
        "from": [nodes.names[end] for end in truss.bars[:, 0]],
        "to": [nodes.names[end] for end in truss.bars[:, 1]],
        **({} if truss.areas is None else {"area": typed("area", truss.areas).tolist()}),
        **_groups(truss),
    }
    for columns, values in (
        (bar_columns, _per_bar(truss, bars)),
        (node_columns, _per_node(truss)),
    ):
        for key, array in values.items():
            listed = [value if value < np.inf else None for value in array.tolist()]
            if len(set(listed)) == 1:
                settings[key] = listed[0]
            else:
                columns[key] = listed
    settings |= _section(truss, settings) | _gravity(truss)
    if "reference" in document:
        settings["reference"] = json.dumps(document["reference"], ensure_ascii=False)
    forces = [f"f{axis}" for axis in axes]
    cases = {_name(entry, k): entry for k, entry in enumerate(document.get("load_cases", []))}
    tables: dict[str, Rows] = {
        "nodes": [list(node_columns), *map(list, zip(*node_columns.values(), strict=True))],
        "bars": [list(bar_columns), *map(list, zip(*bar_columns.values(), strict=True))],
        "loads": _rows(_loads(cases), ["case", "node", *forces]),
        "settings": [
            ["key", "value"],
            *([k, v] for k, v in settings.items() if v not in (None, "")),
        ],
        "uncertainty": _rows(
            _uncertainty(cases, nodes), ["case", "set", "node"], ["radius", "direction", *forces]
        ),
        "combinations": _rows(
            _combinations(document, cases), ["combination", "case", "factor"], [_OWN]
        ),
    }
    for name, (header, *_) in tables.items():
        header[:] = [_heading(truss, key, TABLES[name].columns[key]) for key in header]
    for row in tables["settings"][1:]:
        row[0] = _heading(truss, row[0], SETTINGS[row[0]])
    return {name: rows for name, rows in tables.items() if len(rows) > 1 or name == "loads"}


def _heading(truss: Truss, key: str, kind: str | None) -> str:
    return truss.units.heading("buckling_" * (key == "safety_factor") + key, kind or "")


def _rows(records: Iterator[_Record], header: list[str], optional: list[str] | None = None) -> Rows:
    listed = list(records)
    header = header + [key for key in optional or () if any(key in record for record in listed)]
    return [header, *([record.get(key) for key in header] for record in listed)]


def _groups(truss: Truss) -> dict[str, list[int | None]]:
    shared = np.bincount(truss.group) > 1
    labels = np.cumsum(shared) * shared
    return (
        {"group": [label or None for label in labels[truss.group].tolist()]} if any(shared) else {}
    )


def _per_bar(truss: Truss, bars: Ids) -> dict[str, Vector]:
    typed = truss.units.as_typed
    values = {"youngs_modulus": typed("modulus", truss.youngs_modulus)}
    for key in ("density", "min_area", "max_area", "min_volume", "max_volume"):
        if key in truss.document:
            values[key] = bars.values(truss.document[key], key)
    if np.array_equal(truss.tension_limit, truss.compression_limit):
        values["stress_limit"] = typed("stress", truss.tension_limit)
    else:
        values |= {
            "tension_limit": typed("stress", truss.tension_limit),
            "compression_limit": typed("stress", truss.compression_limit),
        }
    if rule := truss.buckling:
        if rule.section is None:
            values["k"] = rule.k
        if rule.diameter_to_thickness is not None:
            values["diameter_to_thickness"] = rule.diameter_to_thickness
        values |= {key: getattr(rule, key) for key in FACTORS if any(getattr(rule, key) != 1)}
    return values


def _per_node(truss: Truss) -> dict[str, Vector]:
    limits = truss.units.as_typed("displacement", truss.displacement_limit)
    if (limits == limits[:, :1]).all():
        return {"displacement_limit": limits[:, 0]}
    return {f"displacement_limit_{axis}": one for axis, one in zip(AXES, limits.T, strict=False)}


def _section(truss: Truss, settings: _Record) -> _Record:
    if (ratio := settings.get("diameter_to_thickness")) and ratio.is_integer():
        return {"buckling": f"tube:{ratio:.0f}", "diameter_to_thickness": None}
    return {"buckling": truss.buckling and truss.buckling.section}


def _gravity(truss: Truss) -> _Record:
    if truss.gravity is None:
        return {}
    *across, along = gravity = truss.units.as_typed("acceleration", truss.gravity).tolist()
    if along < 0 and not any(across):
        return {"gravity": -along}
    return {f"gravity_{axis}": one for axis, one in zip(AXES, gravity, strict=False)}


def _name(entry: _Record, position: int) -> Id:
    return canonical(read_name(entry, "") or position, "")


def _force(item: _Record) -> _Record:
    components = {f"f{axis}": one for axis, one in zip(AXES, item["force"], strict=False)}
    return {"node": canonical(item["node"], "")} | components


def _loads(cases: dict[Id, _Record]) -> Iterator[_Record]:
    for name, entry in cases.items():
        for force in [*map(_force, entry.get("forces") or [])] or [{}]:
            yield {"case": name} | force


def _uncertainty(cases: dict[Id, _Record], nodes: Ids) -> Iterator[_Record]:
    for name, entry in cases.items():
        for number, one in enumerate(sets_of(entry).values(), 1):
            shared = {"case": name, "set": number}
            if one.get("directions") is None:
                for node in nodes.find_all(one["nodes"], ""):
                    yield shared | {"node": nodes.names[node], "radius": one["radius"]}
            for k, direction in enumerate(one.get("directions") or [], 1):
                for item in direction or [{"node": nodes.names[0], "force": [0, 0]}]:
                    yield shared | {"direction": k} | _force(item)


def _combinations(document: _Record, cases: dict[Id, _Record]) -> Iterator[_Record]:
    for c, entry in enumerate(document.get("combinations", [])):
        factors = by_id(entry["factors"], "")
        shared: _Record = {"combination": _name(entry, c)}
        if entry.get(_OWN) is not None and _OWN in cases:
            shared[_OWN] = entry[_OWN]  # Only beside a case of that name is a column needed.
        elif entry.get(_OWN) is not None:
            factors[_OWN] = entry[_OWN]
        for record in [{"case": case, "factor": one} for case, one in factors.items()] or [{}]:
            yield shared | record
