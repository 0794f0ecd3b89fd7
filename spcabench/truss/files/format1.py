"""Truss format 1: plain data to a checked ``Truss``."""

import unicodedata
from typing import Any

import numpy as np

from spcabench.core.arrays import Indices, Mask, Matrix, Vector
from spcabench.core.errors import InputError
from spcabench.truss.files import fields
from spcabench.truss.files.loads import read_load_cases
from spcabench.truss.mechanics.stability import ensure_stable
from spcabench.truss.structure import Truss

FORMAT = 1
MAX_BARS = 200_000

_REQUIRED = ("nodes", "bars", "youngs_modulus")
_OPTIONAL = (
    *("format", "name", "description", "supports", "density", "groups", "load_cases"),
    *("stress_limit", "displacement_limits", "min_volume", "min_area", "max_volume", "max_area"),
    *("areas", "reference"),
)


def parse(data: Any, default_name: str, source: str = "") -> Truss:
    """Check a document. ``source`` goes before each warning."""
    version = data.get("format", FORMAT) if isinstance(data, dict) else FORMAT
    if version != FORMAT or isinstance(version, bool):
        fields.number(version, "format")
        raise InputError(f"format is {fields.shown(version)}, but this release reads format 1")
    data = fields.mapping(data, "the truss", _REQUIRED, _OPTIONAL)
    for key in ("bars", "nodes"):
        ensure_count(data[key], key)
    nodes = _nodes(data["nodes"])
    bars, lengths = _bars(data["bars"], nodes)
    count = len(bars)
    fixed = _supports(data.get("supports", []), nodes)
    group = _groups(data.get("groups", []), count)
    lower, upper = _bounds(data, lengths, group)
    tension, compression = _stress_limits(data.get("stress_limit"), count)
    _text(data, "description")
    truss = Truss(
        document={"format": FORMAT} | data,
        name=_text(data, "name") or default_name,
        nodes=nodes,
        bars=bars,
        fixed=fixed,
        youngs_modulus=fields.per_bar(data["youngs_modulus"], "youngs_modulus", count),
        density=fields.per_bar(data.get("density", 1), "density", count),
        group=group,
        load_cases=read_load_cases(data.get("load_cases", []), fixed, source),
        tension_limit=tension,
        compression_limit=compression,
        displacement_limit=_displacement_limits(data.get("displacement_limits", []), nodes),
        min_volume=lower,
        max_volume=upper,
        areas=fields.per_bar(data["areas"], "areas", count) if "areas" in data else None,
        best_known=_best_known(data.get("reference")),
    )
    ensure_stable(truss)
    return truss


def ensure_count(value: Any, place: str) -> None:
    """Refuse an empty or oversized list of nodes or bars before looking into it."""
    count = len(fields.sequence(value, place))
    if not count:
        raise InputError(f"{place} is empty")
    if count > MAX_BARS:
        raise InputError(f"{place} has {count:,} entries, more than the limit of {MAX_BARS:,}")


def _text(data: dict[str, Any], key: str) -> str:
    value = data.get(key, "")
    if not isinstance(value, str):
        raise InputError(f"{key} must be text, not {fields.shown(value)}")
    printable = "".join(" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in value)
    return unicodedata.normalize("NFC", printable).strip()


def _nodes(value: list[Any]) -> Matrix:
    dimension = len(fields.sequence(value[0], "nodes[0]"))
    if dimension not in (2, 3):
        raise InputError(f"nodes[0] has {dimension} coordinates; the dimension must be 2 or 3")
    return np.array([fields.vector(item, f"nodes[{i}]", dimension) for i, item in enumerate(value)])


def _bars(value: list[Any], nodes: Matrix) -> tuple[Indices, Vector]:
    seen: dict[frozenset[int], int] = {}
    pairs = []
    for i, item in enumerate(value):
        place = f"bars[{i}]"
        if len(fields.sequence(item, place)) != 2:
            raise InputError(f"{place} must be a pair of nodes, not {fields.shown(item)}")
        pair = [fields.index(end, place, len(nodes)) for end in item]
        first = seen.setdefault(frozenset(pair), i)
        if first != i:
            raise InputError(
                f"{place} is repeated: bars[{first}] already joins nodes {pair[0]} and {pair[1]}"
            )
        pairs.append(pair)
    bars = np.array(pairs)
    lengths = np.linalg.norm(nodes[bars[:, 1]] - nodes[bars[:, 0]], axis=1)
    short = np.flatnonzero(lengths <= max(1e-12 * lengths.max(), 1 / fields.LARGEST))
    if short.size:
        a, b = bars[short[0]]
        cause = f"both its ends are node {a}" if a == b else f"nodes {a} and {b} coincide"
        raise InputError(f"bars[{short[0]}] has zero length: {cause}")
    return bars, lengths


def _supports(value: Any, nodes: Matrix) -> Mask:
    fixed = np.zeros(nodes.shape, dtype=bool)
    for i, item in enumerate(fields.sequence(value, "supports")):
        entry = fields.mapping(item, f"supports[{i}]", ["node", "fixed"])
        node = fields.index(entry["node"], f"supports[{i}].node", len(nodes))
        fixed[node, fields.axes(entry["fixed"], f"supports[{i}].fixed", nodes.shape[1])] = True
    if not fixed.any():
        raise InputError('there are no supports; add some, such as {"node": 0, "fixed": "xy"}')
    if fixed.all():
        raise InputError("supports fix every axis of every node, so no bar carries a load")
    return fixed


def _groups(value: Any, count: int) -> Indices:
    owner: dict[int, int] = {}
    leader = np.arange(count)
    for g, members in enumerate(fields.sequence(value, "groups")):
        place = f"groups[{g}]"
        bars = [fields.index(item, place, count, "bar") for item in fields.sequence(members, place)]
        for bar in bars:
            if bar in owner:
                raise InputError(f"{place}: bar {bar} is already in groups[{owner[bar]}]")
            owner[bar] = g
        leader[bars] = min(bars, default=0)
    return np.unique(leader, return_inverse=True)[1]


def _bounds(data: dict[str, Any], lengths: Vector, group: Indices) -> tuple[Vector | None, Vector]:
    def volumes(side: str) -> Vector | None:
        keys = [key for key in (f"{side}_volume", f"{side}_area") if key in data]
        if len(keys) == 2:
            raise InputError(f"give {keys[0]} or {keys[1]}, not both")
        if not keys:
            return None
        values = fields.per_bar(data[keys[0]], keys[0], len(lengths))
        return values * lengths if keys[0].endswith("area") else values

    lower, upper = volumes("min"), volumes("max")
    if upper is None:
        return lower, np.full(len(lengths), np.inf)
    if lower is not None:
        largest = np.full(len(lengths), np.inf)
        np.minimum.at(largest, group, upper / lengths)
        crossed = np.flatnonzero(lower / lengths > largest[group] * (1 + 1e-12))
        if crossed.size:
            bar = crossed[0]
            whose = "its group's" if np.count_nonzero(group == group[bar]) > 1 else "its"
            raise InputError(
                f"bar {bar}: its minimum area {lower[bar] / lengths[bar]:g} exceeds {whose} "
                f"maximum area {largest[group[bar]]:g}"
            )
    return lower, upper


def _stress_limits(value: Any, count: int) -> tuple[Vector, Vector]:
    if value is None:
        return np.full(count, np.inf), np.full(count, np.inf)
    if not isinstance(value, dict):
        limit = fields.per_bar(value, "stress_limit", count)
        return limit, limit
    entry = fields.mapping(value, "stress_limit", ["tension", "compression"])
    return (
        fields.per_bar(entry["tension"], "stress_limit.tension", count),
        fields.per_bar(entry["compression"], "stress_limit.compression", count),
    )


def _displacement_limits(value: Any, nodes: Matrix) -> Matrix:
    limits = np.full(nodes.shape, np.inf)
    for i, item in enumerate(fields.sequence(value, "displacement_limits")):
        place = f"displacement_limits[{i}]"
        entry = fields.mapping(item, place, ["nodes", "axes", "limit"])
        where = np.ix_(
            fields.node_list(entry["nodes"], f"{place}.nodes", len(nodes)),
            np.array(fields.axes(entry["axes"], f"{place}.axes", nodes.shape[1])),
        )
        limits[where] = np.minimum(limits[where], fields.positive(entry["limit"], f"{place}.limit"))
    return limits


def _best_known(value: Any) -> float | None:
    """``reference`` is free-form; only a number under ``best_known`` means something to us."""
    best = value.get("best_known") if isinstance(value, dict) else None
    if not isinstance(best, int | float):
        return None
    return fields.positive(best, "reference.best_known")
