"""Generated ground structures, as documents in format 1.

All but the tower have E = 1 and unit loads.
"""

import itertools
import math
from typing import Any

import numpy as np

from spcabench.core.arrays import Indices
from spcabench.core.errors import InputError
from spcabench.families.truss.files.format1 import FORMAT, MAX_BARS

Document = dict[str, Any]
_TOO_MANY = f"so large a structure would exceed the limit of {MAX_BARS:,} bars"


def grid(columns: int = 7, rows: int = 3) -> Document:
    """Cantilever on a grid of nodes, fixed on the left, with an uncertain force at its tip."""
    _ensure_size(columns=(columns, 2), rows=(rows, 2))
    tip = (columns - 1) * rows + rows // 2
    sag = round(3 * columns**2 / rows, 1)
    return _document(
        f"grid{columns}x{rows}",
        f"Cantilever ground structure on a {columns} by {rows} grid with an uncertain tip force.",
        nodes=[[i, j] for i in range(columns) for j in range(rows)],
        bars=[bar for bar in _neighbours(columns, rows) if bar[1] >= rows],
        supports=[{"node": j, "fixed": "xy"} for j in range(rows)],
        load_cases=[_uncertain_force(tip, [0, -1])],
        displacement_limits=[{"nodes": [tip], "axes": "xy", "limit": sag}],
    )


def bridge(columns: int = 9, rows: int = 3, cases: int = 3) -> Document:
    """Simply supported span whose deck carries an uncertain force at one of several places."""
    _ensure_size(columns=(columns, 3), rows=(rows, 2))
    if not 1 <= cases <= columns - 2:
        raise InputError(f"cases must be from 1 to {columns - 2}, the free nodes of the deck")
    loaded = [rows * math.floor((k + 1) * (columns - 1) / (cases + 1) + 0.5) for k in range(cases)]
    sag = round(0.5 * columns**2 / rows, 1)
    return _document(
        f"bridge{columns}x{rows}",
        f"Bridge ground structure on a {columns} by {rows} grid with {cases} load cases.",
        nodes=[[i, j] for i in range(columns) for j in range(rows)],
        bars=_neighbours(columns, rows),
        supports=[{"node": 0, "fixed": "xy"}, {"node": (columns - 1) * rows, "fixed": "y"}],
        load_cases=[_uncertain_force(node, [0, -1]) for node in loaded],
        displacement_limits=[{"nodes": loaded, "axes": "y", "limit": sag}],
    )


def dome(rings: int = 3, sectors: int = 6) -> Document:
    """Hemispherical dome of unit radius, fixed at its base, with an uncertain force on top."""
    _ensure_size(rings=(rings, 1), sectors=(sectors, 3))
    nodes: list[list[float]] = []
    bars: list[list[int]] = []
    top = rings * sectors
    for ring in range(rings):
        rise, first = math.pi / 2 * ring / rings, ring * sectors
        for k in range(sectors):
            turn = 2 * math.pi * k / sectors
            place = math.cos(rise) * math.cos(turn), math.cos(rise) * math.sin(turn), math.sin(rise)
            nodes.append([round(value, 12) + 0.0 for value in place])
            ends = [first + (k + 1) % sectors] if ring else []
            if ring < rings - 1:
                ends += [first + sectors + (k + step) % sectors for step in (0, 1, -1)]
            else:
                ends.append(top)
            bars += [[first + k, end] for end in ends]
    return _document(
        f"dome{rings}x{sectors}",
        f"Dome ground structure of {rings} rings and {sectors} sectors with an uncertain force.",
        nodes=[*nodes, [0.0, 0.0, 1.0]],
        bars=bars,
        supports=[{"node": k, "fixed": "xyz"} for k in range(sectors)],
        load_cases=[_uncertain_force(top, [0, 0, -1])],
        displacement_limits=[{"nodes": [top], "axes": "xyz", "limit": float(rings + 1)}],
    )


def tower(storeys: int = 6, sides: int = 4) -> Document:
    """Steel tower of tubes with buckling and self-weight, under an uncertain wind on its top.

    It is in metres, newtons and pascals. Each storey is 2 m high, and every face is cross-braced.
    """
    _ensure_size(storeys=(storeys, 1), sides=(sides, 3))
    base, nodes, bars = 0.6 + storeys / 10, [], []
    for level, k in np.ndindex(storeys + 1, sides):
        radius, turn = base + (0.6 - base) * level / storeys, math.pi * (2 * k + 1) / sides
        place = radius * math.cos(turn), radius * math.sin(turn), 2.0 * level
        nodes.append([round(value, 12) + 0.0 for value in place])
        if level:
            node, below = level * sides + k, (level - 1) * sides
            bars += [[below + (k + step) % sides, node] for step in (0, 1, -1)]
            bars.append([node, level * sides + (k + 1) % sides])
    top = list(range(storeys * sides, len(nodes)))
    forces = [{"node": node, "force": [8e3 / sides, 0, -4e4 / sides]} for node in top]
    pushes = (np.eye(2, 3) * 4e3 / sides).tolist()
    gust = [[{"node": node, "force": push} for node in top] for push in pushes]
    return {
        "format": FORMAT,
        "name": f"tower{storeys}x{sides}",
        "description": f"Steel tower of {storeys} storeys and {sides} sides (m, N, Pa, kg).",
        "nodes": nodes,
        "bars": bars,
        "supports": [{"node": k, "fixed": "xyz"} for k in range(sides)],
        "youngs_modulus": 2.1e11,
        "density": 7850,
        "gravity": [0, 0, -9.81],
        "load_cases": [{"forces": forces, "uncertainty": {"directions": gust}}],
        "stress_limit": 2.35e8,
        "buckling": {"section": "tube", "diameter_to_thickness": 20, "safety_factor": 1.5},
        "displacement_limits": [{"nodes": top, "axes": "xy", "limit": storeys / 100}],
        "min_area": 2e-5,
    }


def full(columns: int = 7, rows: int = 3, layers: int = 1, max_length: float = 0.0) -> Document:
    """Cantilever whose nodes are all joined, with stress limits alone and an uncertain tip force.

    With several ``layers`` it is three-dimensional, and they lie one above the other. A bar that
    would pass through a node is left out, as is one longer than ``max_length``, unless that is 0.
    """
    _ensure_size(columns=(columns, 2), rows=(rows, 2), layers=(layers, 1))
    if not (max_length == 0 or max_length >= math.sqrt(2)):
        raise InputError(
            f"max_length must be 0, for no limit, or at least 1.4143, the diagonal that braces a "
            f"cell, not {max_length:g}"
        )
    shape = (columns, rows, layers)[: 2 + (layers > 1)]
    numbers = np.arange(math.prod(shape)).reshape(shape)
    tip = int(numbers[-1][tuple(size // 2 for size in shape[1:])])
    name = "x".join(map(str, shape))
    document = _document(
        f"full{name}",
        f"Fully connected cantilever on a {name.replace('x', ' by ')} grid of nodes.",
        nodes=[list(place) for place in np.ndindex(shape)],
        bars=_all_pairs(numbers, max_length or math.inf),
        supports=[{"node": j, "fixed": "xyz"[: len(shape)]} for j in range(numbers[0].size)],
        load_cases=[_uncertain_force(tip, [0] * (len(shape) - 1) + [-1])],
    )
    del document["min_volume"]  # So many bars at the usual least volume would outweigh a percent.
    return document


def _all_pairs(numbers: Indices, max_length: float) -> list[list[int]]:
    """The bars between the nodes of a grid, except those within its first, fixed column."""
    bars, count = [], 0
    for span in itertools.product(*(range(1 - size, size) for size in numbers.shape)):
        if span > (0,) * len(span) and math.gcd(*span) == 1 and math.hypot(*span) <= max_length:
            starts = numbers[tuple(slice(max(-s, 0), -s if s > 0 else None) for s in span)]
            ends = numbers[tuple(slice(max(s, 0), s if s < 0 else None) for s in span)]
            bars.append(np.c_[starts.ravel(), ends.ravel()][ends.ravel() >= numbers[0].size])
            if (count := count + len(bars[-1])) > MAX_BARS:
                raise InputError(f"{_TOO_MANY}; use fewer nodes or a smaller max_length")
    return sorted(np.concatenate(bars).tolist())


def _ensure_size(**sizes: tuple[int, int]) -> None:
    for name, (size, least) in sizes.items():
        if size < least:
            raise InputError(f"{name} must be at least {least}, not {size}")
    if 4 * math.prod(size for size, _ in sizes.values()) > MAX_BARS:
        raise InputError(_TOO_MANY)


def _neighbours(columns: int, rows: int) -> list[list[int]]:
    return [
        [i * rows + j, (i + di) * rows + j + dj]
        for i in range(columns)
        for j in range(rows)
        for di, dj in ((0, 1), (1, -1), (1, 0), (1, 1))
        if i + di < columns and 0 <= j + dj < rows
    ]


def _uncertain_force(node: int, force: list[int]) -> Document:
    ball = {"nodes": [node], "radius": 0.05}
    return {"forces": [{"node": node, "force": force}], "uncertainty": ball}


def _document(name: str, description: str, **parts: Any) -> Document:
    common = {"youngs_modulus": 1, "stress_limit": 1, "min_volume": 1e-4}
    return {"format": FORMAT, "name": name, "description": description} | parts | common
