"""What a picture of a truss is made of: its view, its bars and its supports."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from scipy.spatial import KDTree

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.families.truss.mechanics.analysis import Analysis
from spcabench.families.truss.structure import AXES, Truss

STATES = {
    "tension": "#0072B2",
    "compression": "#D55E00",
    "either, by load case": "#CC79A7",
    "no force under the main load": "#8a8a8a",
}
Pens = dict[str, dict[str, Any]]
"""Entries of a legend."""

_GROUND = "#555555"
_AZIMUTH, _ELEVATION = np.radians(22), np.radians(22)
_CROWDED = 500
"""Beyond about so many nodes, lines and dots are drawn finer, or they would fill the picture."""
_FILL, _THINNEST = 0.3, 0.9
"""The widest bar takes at most this share of the nodes' spacing, but may take so many points."""


def arrow_length(extent: Vector) -> float:
    """The length of the longest arrow in a picture of that width and height."""
    return float(np.clip(0.6 * extent.min(), 0.08 * extent.max(), 0.2 * extent.max()))


def extent_with_arrows(truss: Truss) -> Vector:
    """About the width and the height of all that a panel shows."""
    extent = np.ptp(truss.nodes @ view(truss), axis=0)
    return extent + 1.5 * arrow_length(extent)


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
    axes: Any,
    truss: Truss,
    analysis: Analysis | None,
    cases: Sequence[int],
    pen: float,
    point: float,
) -> pd.DataFrame:
    """Draw nodes and bars, coloured by their forces in these cases.

    ``pen`` scales widths, and ``point`` is the length that a point of the page stands for.
    """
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
        widest = max(_FILL * _spacing(ends[analysis.visible] @ page) / point, _THINNEST)
        widths *= min(fine, widest / (pen * widths.max()))
        widths = np.maximum(widths, 0.4 * fine / pen)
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


def _spacing(ends: Matrix) -> float:
    """How near the ends of bars are to their neighbours, in the more crowded part of a picture."""
    places = np.unique(ends.reshape(-1, 2), axis=0)
    return float(np.quantile(KDTree(places).query(places, k=2)[0][:, 1], 0.25, method="lower"))


def draw_supports(axes: Any, truss: Truss) -> Pens:
    """Pins are filled and rollers hollow."""
    places, pinned = truss.nodes @ view(truss), truss.fixed.all(axis=1)
    pens: Pens = {}
    for name, nodes, face in (
        ("support", pinned, "black"),
        ("roller", truss.fixed.any(axis=1) & ~pinned, "white"),
    ):
        pen: Any = {"color": "black", "marker": "^", "linestyle": "", "markerfacecolor": face}
        axes.plot(*places[nodes].T, markersize=7, zorder=5.2, clip_on=False, **pen)
        pens |= {name: pen} if nodes.any() else {}
    return pens
