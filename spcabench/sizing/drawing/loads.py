"""The loads in a picture of a truss: arrows, their uncertainty, and gravity."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from scipy import sparse

from spcabench.core.arrays import Matrix
from spcabench.families.truss.mechanics.caveats import weighs_itself
from spcabench.families.truss.structure import LoadCase, Truss
from spcabench.sizing.drawing.parts import Pens, arrow_length, view

_LOAD, _SMALL_LOAD, _BALL = "#005222", "#4C9A2A", "#009E73"
_LEAST, _HEAD = 9.0, 5.5
"""In points: the shortest arrow, and the longest head."""
_FEW = 8
"""The arrows of more loaded nodes are kept short beside the bars, which they would hide."""
_GRAVITY = {"arrowstyle": "-|>", "color": "#999999", "linewidth": 1.2, "shrinkA": 0, "shrinkB": 0}
_TURN = np.linspace(0, 2 * np.pi, 60) + 0.01
_UNCERTAINTY = {False: "load uncertainty", True: "load uncertainty that nodes share"}


def draw_loads(
    axes: Any, truss: Truss, case: int | None, uncertain: bool, point: float
) -> tuple[Pens, Matrix]:
    """Draw the loads of one case or of all, and leave room for those of any. Also gives the arrows.

    A panel has its own scale. ``point`` is the length that a point on the page stands for.
    """
    page = view(truss)
    places, least = truss.nodes @ page, _LEAST * point
    common = _scale(truss, truss.load_cases, least) if case is None else None
    found, outlines = [np.zeros((0, 5))], {}
    for k, one in enumerate(truss.load_cases):
        scale = common or _scale(truss, [one], least)
        shafts = scale * one.forces @ page
        lengths = np.linalg.norm(shafts, axis=1)
        loaded = lengths > 1e-9 * lengths.max()
        shafts[loaded] *= np.maximum(least / lengths[loaded], 1.0)[:, None]
        tips = places + shafts
        axes.update_datalim(tips)
        if case in (None, k):
            found.append(np.c_[places, tips, lengths < 0.9 * least][loaded])
        for node, outline, shared in _outlines(one, page):
            around = tips[node] + scale * outline
            axes.update_datalim(around)
            if uncertain and case in (None, k):
                outlines[around.tobytes()] = around, shared
    drawn = np.unique(np.concatenate(found), axis=0)
    arrows, small = drawn[:, :4].reshape(-1, 2, 2), drawn[:, 4] > 0
    pens = _draw_arrows(axes, arrows[small], point, "small load, drawn longer", _SMALL_LOAD, 0.8)
    pens = _draw_arrows(axes, arrows[~small], point, "load", _LOAD, 1.1) | pens
    for shared, name in _UNCERTAINTY.items():
        if chosen := [around for around, kind in outlines.values() if kind == shared]:
            face = _BALL + ("00" if shared else "66")
            axes.add_collection(PolyCollection(chosen, facecolor=face, edgecolor=_BALL, zorder=5.5))
            pens[name] = {"mec": _BALL, "mfc": face, "marker": "o", "linestyle": ""}
    if weighs_itself(truss):
        arrows = np.concatenate([arrows, [gravity := _gravity(axes, truss)]])
        if case is None or truss.load_cases[case].self_weight:
            axes.annotate("", *gravity[::-1], arrowprops=_GRAVITY)
            axes.annotate("g", gravity[0], (4, -4), textcoords="offset points", color="#777777")
            pens["gravity, on every bar"] = _symbol("g", "#999999", 9)
    axes.autoscale_view()
    return pens, arrows


def _scale(truss: Truss, cases: Sequence[LoadCase], least: float) -> float:
    """The length that stands for a unit of force. The largest gets twice the least, or more."""
    largest = max(max(case.largest_force, case.radius) for case in cases) or 1.0
    longest = arrow_length(np.ptp(truss.nodes @ view(truss), axis=0))
    for case in cases:
        sizes = np.linalg.norm(case.forces, axis=1)
        if np.count_nonzero(sizes) > _FEW:
            typical = max(np.median(sizes[sizes > 0]), case.radius)
            longest = min(longest, 0.5 * np.median(truss.lengths) * largest / typical)
    return max(longest, 2 * least) / largest


def _draw_arrows(axes: Any, ends: Matrix, point: float, name: str, tone: str, width: float) -> Pens:
    """Heads are open, since a filled triangle is a support."""
    if not len(ends):
        return {}
    tips, back = ends[:, 1], ends[:, 0] - ends[:, 1]
    back *= np.minimum(0.33, _HEAD * point / np.linalg.norm(back, axis=1))[:, None]
    aside = 0.5 * back[:, ::-1] * [-1, 1]
    lines = np.stack([ends[:, 0], tips, tips + back + aside, tips, tips + back - aside], axis=1)
    look: Any = {"capstyle": "round", "joinstyle": "round", "zorder": 5, "clip_on": False}
    axes.add_collection(LineCollection(list(lines), color=tone, lw=width, label=name, **look))
    return {name: _symbol(r"\rightarrow", tone, 7 + 6 * width) | {"markeredgewidth": width / 3}}


def _symbol(symbol: str, tone: str, size: float) -> dict[str, Any]:
    return {"color": tone, "marker": f"${symbol}$", "markersize": size, "linestyle": ""}


def _gravity(axes: Any, truss: Truss) -> Matrix:
    """The ends of an arrow along gravity, beside the top right of all that is drawn."""
    assert truss.gravity is not None
    length = 0.5 * arrow_length(np.ptp(truss.nodes @ view(truss), axis=0))
    half = length / 2 * truss.gravity @ view(truss) / np.linalg.norm(truss.gravity)
    middle = axes.dataLim.max + length * np.array([0.6, -0.5])
    ends = np.array([middle - half, middle + half])
    axes.update_datalim(ends)
    return ends


def _outlines(case: LoadCase, page: Matrix) -> list[tuple[int, Matrix, bool]]:
    """For each node, the rim of all that its sets add together, and whether it shares any set."""
    dimension, entries = len(page), sparse.coo_array(case.directions)
    entries.eliminate_zeros()
    nodes, axes = np.divmod(entries.row, dimension)
    sets = np.searchsorted(case.splits, entries.col, side="right")
    # A generator is one column's force on one node, and a piece is one set's part in one node.
    columns, generator = np.unique([nodes, sets, entries.col], axis=1, return_inverse=True)
    pieces, piece = np.unique(columns[:2], axis=1, return_inverse=True)
    generators, shapes = np.zeros((columns.shape[1], 2)), np.zeros((pieces.shape[1], 2, 2))
    np.add.at(generators, generator.ravel(), entries.data[:, None] * page[axes])
    np.add.at(shapes, piece.ravel(), generators[:, :, None] * generators[:, None, :])
    normals = np.c_[np.cos(_TURN), np.sin(_TURN)]
    rims = normals @ shapes
    rims /= np.sqrt(np.abs(np.vecdot(rims, normals)))[:, :, None] + 1e-300
    shared = np.bincount(pieces[1])[pieces[1]] > 1
    found, first = np.unique(pieces[0], return_index=True)
    sums = np.add.reduceat(rims, first), np.logical_or.reduceat(shared, first)
    return list(zip(found, *sums, strict=True))
