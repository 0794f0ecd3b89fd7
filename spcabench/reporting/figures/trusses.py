"""Pictures of trusses in two and three dimensions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection

from spcabench.core.arrays import Matrix, Vector
from spcabench.reporting.figures.style import Plot, canvas, legend, literal, style
from spcabench.truss.mechanics.analysis import Analysis, analyze_truss
from spcabench.truss.structure import AXES, Truss

_STATES = {
    "tension": "#0072B2",
    "compression": "#D55E00",
    "either, by load case": "#CC79A7",
    "no force under the main load": "#8a8a8a",
}
_GROUND, _BALL = "#555555", "#009E73"
_AZIMUTH, _ELEVATION = np.radians(22), np.radians(22)
_CROWDED = 500
"""Beyond about so many nodes, lines and dots are drawn finer, or they would fill the picture."""
_CAPTION = (
    "Line width follows area, relative to the panel's largest. Bars under 0.01% of the largest "
    "volume are hidden. Arrows show the loads of all cases, with their uncertainty to scale at "
    "the tip."
)


def draw_truss(*trusses: Truss, titles: Sequence[str] = ()) -> Plot:
    """Draw trusses side by side: a design where one has ``areas``, else its ground structure."""
    return draw_panels([(t, t.areas is not None, True) for t in trusses], titles)


def draw_panels(panels: Sequence[tuple[Truss, bool, bool]], titles: Sequence[str] = ()) -> Plot:
    """Each panel is a truss, whether to show its design, and whether to show its uncertainty."""
    analyses = [
        analyze_truss(truss, warn=False) if designed else None for truss, designed, _ in panels
    ]
    extent = np.ptp(panels[0][0].nodes @ _view(panels[0][0]), axis=0)
    width, height = extent + 1.5 * _arrow_length(extent)
    aspect = height / width
    with style():
        if aspect < 0.5:  # Slender structures go one under the other.
            figure, (only,) = canvas(8.0, (6.0 * aspect + 0.3) * len(panels))
            only.remove()
            axes = figure.subplots(len(panels), squeeze=False)[:, 0]
        else:
            side = 3.4 if len(panels) > 1 else 5.5
            height = min(side * aspect, 5.5) + 0.4
            figure, axes = canvas(max(side * len(panels), 6.5), height, len(panels))
        frames = []
        for k, ((truss, _, uncertain), analysis) in enumerate(zip(panels, analyses, strict=True)):
            weight = f": weight {analysis.weight:.6g}" if analysis else ""
            title = titles[k] if k < len(titles) else truss.name
            axes[k].set_title(literal(title + weight, 44))
            frames.append(_bars(axes[k], truss, analysis).assign(panel=title))
            _supports_and_loads(axes[k], truss, uncertain)
        data = pd.concat(frames, ignore_index=True)
        entries: dict[str, dict[str, Any]] = {
            state: {"color": tone, "linewidth": 3}
            for state, tone in _STATES.items()
            if (data["state"][data["shown"]] == state).any()
        }
        entries["support"] = {"color": "black", "marker": "^", "linestyle": ""}
        if any(truss.robust and uncertain for truss, _, uncertain in panels):
            entries["load uncertainty"] = {"color": _BALL, "marker": "o", "linestyle": ""}
        legend(figure, entries)
    return Plot(figure, data, _CAPTION)


def _arrow_length(extent: Vector) -> float:
    return float(np.clip(0.6 * extent.min(), 0.08 * extent.max(), 0.2 * extent.max()))


def _view(truss: Truss) -> Matrix:
    """The projection onto the page. In 3D, z points up."""
    if truss.dimension == 2:
        return np.eye(2)
    c, s, rise = np.cos(_AZIMUTH), np.sin(_AZIMUTH), np.sin(_ELEVATION)
    return np.array([[c, -s * rise], [s, c * rise], [0.0, np.cos(_ELEVATION)]])


def _bars(axes: Any, truss: Truss, analysis: Analysis | None) -> pd.DataFrame:
    ends, view = truss.nodes[truss.bars], _view(truss)
    data = pd.DataFrame({"bar": np.arange(len(ends)), "area": np.nan, "state": "", "shown": True})
    for end in range(2):
        data[[f"{axis}{end + 1}" for axis in AXES[: truss.dimension]]] = ends[:, end]
    fine = min(1.0, _CROWDED / len(truss.nodes)) ** 0.5
    widths, tones = (
        np.full(len(ends), 0.7 * min(1.0, 2 * _CROWDED / len(ends)) ** 0.8),
        np.full(len(ends), _GROUND),
    )
    if analysis:
        forces = np.array([case.forces for case in analysis.load_cases])
        small = 1e-5 * np.abs(forces).max()
        pulled, pushed = (forces > small).any(axis=0), (forces < -small).any(axis=0)
        state = np.select([pulled & pushed, pulled, pushed], [2, 0, 1], 3)
        data["area"], data["shown"] = analysis.areas, analysis.visible
        data["state"] = np.array(list(_STATES))[state]
        heaviest = 7.0 if len(ends) < 100 else 4.0
        widths = 0.4 + heaviest * analysis.areas / analysis.areas.max()
        widths *= fine
        tones = np.array(list(_STATES.values()))[state]
    nearness = -widths if truss.dimension == 2 else ends.mean(axis=1) @ np.cross(*view.T)
    order = np.argsort(nearness, kind="stable")
    order = order[data["shown"].to_numpy()[order]]
    lines = list(ends[order] @ view)
    axes.add_collection(
        LineCollection(lines, linewidths=widths[order], colors=tones[order], capstyle="round")
    )
    axes.plot(*(truss.nodes @ view).T, ".", color="#bbbbbb", markersize=2.5 * fine, zorder=1)
    axes.set_aspect("equal")
    axes.margins(0.07)
    axes.set_axis_off()
    return data


def _supports_and_loads(axes: Any, truss: Truss, uncertain: bool) -> None:
    view = _view(truss)
    places = truss.nodes @ view
    pinned = truss.fixed.all(axis=1)
    for nodes, face in ((pinned, "black"), (truss.fixed.any(axis=1) & ~pinned, "white")):
        axes.plot(
            *places[nodes].T, "^", color="black", markerfacecolor=face, markersize=7, zorder=4
        )
    largest = max(max(case.largest_force, case.radius) for case in truss.load_cases)
    scale = _arrow_length(np.ptp(places, axis=0)) / largest
    if max(np.count_nonzero(case.forces.any(axis=1)) for case in truss.load_cases) > 8:
        scale = min(scale, 0.4 * np.median(truss.lengths) / largest)  # Or arrows hide the bars.
    turn = np.linspace(0, 2 * np.pi, 60)
    arrow = {"arrowstyle": "-|>", "color": "black", "linewidth": 1.2, "shrinkA": 0, "shrinkB": 0}
    for case in truss.load_cases:
        tips = places + scale * case.forces @ view
        axes.update_datalim(tips)
        for node in np.flatnonzero(case.forces.any(axis=1)):
            axes.annotate("", tips[node], places[node], arrowprops=arrow, annotation_clip=False)
        for node in case.uncertain_nodes:
            rows = case.directions[node * truss.dimension : (node + 1) * truss.dimension]
            frame, radii, _ = np.linalg.svd(view.T @ rows.toarray(), full_matrices=False)
            outline = scale * (frame * radii) @ np.array([np.cos(turn), np.sin(turn)])[: radii.size]
            look = {"facecolor": f"{_BALL}66", "edgecolor": _BALL, "zorder": 5}
            axes.fill(*(tips[node][:, None] + outline), visible=uncertain, **look)
    axes.autoscale_view()
