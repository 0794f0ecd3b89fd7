"""What a picture of a truss is made of: bars, supports, loads and their uncertainty."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from scipy import sparse

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.truss.mechanics.analysis import Analysis
from spcabench.truss.mechanics.caveats import weighs_itself
from spcabench.truss.structure import AXES, LoadCase, Truss

STATES = {
    "tension": "#0072B2",
    "compression": "#D55E00",
    "either, by load case": "#CC79A7",
    "no force under the main load": "#8a8a8a",
}
Pens = dict[str, dict[str, Any]]
"""Entries of a legend."""

_GROUND, _BALL = "#555555", "#009E73"
_AZIMUTH, _ELEVATION = np.radians(22), np.radians(22)
_CROWDED = 500
"""Beyond about so many nodes, lines and dots are drawn finer, or they would fill the picture."""
_ARROW = {"arrowstyle": "-|>", "color": "black", "linewidth": 1.2, "shrinkA": 0, "shrinkB": 0}
_TURN = np.linspace(0, 2 * np.pi, 60) + 0.01
_UNCERTAINTY = {False: "load uncertainty", True: "load uncertainty that nodes share"}


def arrow_length(extent: Vector) -> float:
    """The length of the longest arrow in a picture of that width and height."""
    return float(np.clip(0.6 * extent.min(), 0.08 * extent.max(), 0.2 * extent.max()))


def view(truss: Truss) -> Matrix:
    """The projection onto the page. In 3D, z points up."""
    if truss.dimension == 2:
        return np.eye(2)
    c, s, rise = np.cos(_AZIMUTH), np.sin(_AZIMUTH), np.sin(_ELEVATION)
    return np.array([[c, -s * rise], [s, c * rise], [0.0, np.cos(_ELEVATION)]])


def signs(analysis: Analysis) -> Indices:
    """By load case and bar: 1 in tension, -1 in compression, and 0 with hardly any force."""
    forces = np.array([case.forces for case in analysis.load_cases])
    return np.sign(forces) * (np.abs(forces) > 1e-5 * np.abs(forces).max(axis=1, keepdims=True))


def draw_bars(
    axes: Any, truss: Truss, analysis: Analysis | None, cases: Sequence[int], pen: float
) -> pd.DataFrame:
    """Draw nodes and bars, coloured by their forces in these cases. ``pen`` scales widths."""
    ends, page = truss.nodes[truss.bars], view(truss)
    ids = list(map(truss.bar_id, range(len(ends))))
    data = pd.DataFrame({"bar": ids, "area": np.nan, "state": "", "shown": True})
    for end in range(2):
        data[[f"{axis}{end + 1}" for axis in AXES[: truss.dimension]]] = ends[:, end]
    fine = min(1.0, _CROWDED / len(truss.nodes)) ** 0.5
    widths, tones = (
        np.full(len(ends), 0.7 * min(1.0, 2 * _CROWDED / len(ends)) ** 0.8),
        np.full(len(ends), _GROUND),
    )
    if analysis:
        sign = signs(analysis)[list(cases)]
        pulled, pushed = (sign > 0).any(axis=0), (sign < 0).any(axis=0)
        state = np.select([pulled & pushed, pulled, pushed], [2, 0, 1], 3)
        data["area"], data["shown"] = analysis.areas, analysis.visible
        data["state"] = np.array(list(STATES))[state]
        heaviest = 7.0 if len(ends) < 100 else 4.0
        widths = 0.4 + heaviest * analysis.areas / analysis.areas.max()
        widths *= fine
        tones = np.array(list(STATES.values()))[state]
    nearness = -widths if truss.dimension == 2 else ends.mean(axis=1) @ np.cross(*page.T)
    order = np.argsort(nearness, kind="stable")
    order = order[data["shown"].to_numpy()[order]]
    lines = list(ends[order] @ page)
    look: Any = {"colors": tones[order], "capstyle": "round", "clip_on": False}
    axes.add_collection(LineCollection(lines, linewidths=pen * widths[order], **look))
    axes.plot(*(truss.nodes @ page).T, ".", color="#bbbbbb", markersize=2.5 * fine, zorder=1)
    axes.set_aspect("equal")
    axes.margins(0.07)
    axes.set_axis_off()
    return data


def draw_supports(axes: Any, truss: Truss) -> Pens:
    """Pins are filled and rollers hollow."""
    places, pinned = truss.nodes @ view(truss), truss.fixed.all(axis=1)
    pens: Pens = {}
    for name, nodes, face in (
        ("support", pinned, "black"),
        ("roller", truss.fixed.any(axis=1) & ~pinned, "white"),
    ):
        pen: Any = {"color": "black", "marker": "^", "linestyle": "", "markerfacecolor": face}
        axes.plot(*places[nodes].T, markersize=7, zorder=4, clip_on=False, **pen)
        pens |= {name: pen} if nodes.any() else {}
    return pens


def draw_loads(
    axes: Any, truss: Truss, cases: Sequence[int], uncertain: bool
) -> tuple[Pens, Matrix]:
    """Draw the loads of some cases, and leave room for those of all. Also gives the arrows."""
    page = view(truss)
    pens: Pens = {}
    places = truss.nodes @ page
    largest = max(max(case.largest_force, case.radius) for case in truss.load_cases) or 1.0
    scale = arrow_length(np.ptp(places, axis=0)) / largest
    if max(np.count_nonzero(case.forces.any(axis=1)) for case in truss.load_cases) > 8:
        scale = min(scale, 0.4 * np.median(truss.lengths) / largest)  # Or arrows hide the bars.
    found, outlines = [np.zeros((0, 2, 2))], {}
    for k, case in enumerate(truss.load_cases):
        tips = places + scale * case.forces @ page
        axes.update_datalim(tips)
        if k in cases:
            found.append(np.stack([places, tips], axis=1)[case.forces.any(axis=1)])
        for node, outline, shared in _outlines(case, page):
            around = tips[node] + scale * outline
            axes.update_datalim(around)
            if uncertain and k in cases:
                outlines[around.tobytes()] = around, shared
    arrows = np.unique(np.concatenate(found), axis=0)
    for tail, tip in arrows:
        axes.annotate("", tip, tail, arrowprops=_ARROW, annotation_clip=False)
    for shared, name in _UNCERTAINTY.items():
        if chosen := [around for around, kind in outlines.values() if kind == shared]:
            face = _BALL + ("00" if shared else "66")
            axes.add_collection(PolyCollection(chosen, facecolor=face, edgecolor=_BALL, zorder=5))
            pens[name] = {"mec": _BALL, "mfc": face, "marker": "o", "linestyle": ""}
    if weighs_itself(truss):
        arrows = np.concatenate([arrows, [gravity := _gravity(axes, truss)]])
        if any(truss.load_cases[k].self_weight for k in cases):
            axes.annotate("", *gravity[::-1], arrowprops=_ARROW | {"color": "#999999"})
            axes.annotate("g", gravity[0], (4, -4), textcoords="offset points", color="#777777")
            pens["gravity, on every bar"] = {
                "color": "#999999",
                "marker": "$g$",
                "markersize": 9,
                "linestyle": "",
            }
    axes.autoscale_view()
    return pens, arrows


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
