"""Write the ids of nodes and bars into a picture, each where it covers the least."""

from typing import Any

import numpy as np

from spcabench.core.arrays import Mask, Matrix, Vector
from spcabench.families.truss.structure import Id, Truss
from spcabench.reporting.figures.fonts import fit_fonts
from spcabench.reporting.figures.style import any_glyphs
from spcabench.sizing.drawing.parts import view

_LONGEST = 16
_NODE = {
    "fontsize": 9,
    "fontweight": "bold",
    "color": "black",
    "bbox": {"pad": 0.5, "fc": "#ffffffcc", "linewidth": 0},
}
_BAR = {
    "fontsize": 7.5,
    "color": "#222222",
    "bbox": {"boxstyle": "round,pad=0.18", "fc": "white", "ec": "#999999", "linewidth": 0.5},
}
_ALONG = np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.27, 0.73, 0.2, 0.8])
_AROUND = np.array([[0, 1], [0, -1], [-1, 0], [1, 0], [-1, 1], [1, 1], [-1, -1], [1, -1]])
_MARGIN, _NODE_ROOM, _LINE_ROOM, _BAR_ROOM = 2.0, 3.5, 2.0, 8.0
"""In points: around a label, around a node, beside a line, and around a bar's middle."""


def write_labels(axes: Any, truss: Truss, shown: Mask, arrows: Matrix) -> int:
    """Label an axes whose layout is final. Gives the number of labels that found no room."""
    page = _Page(axes)
    places = page.points(truss.nodes @ view(truss))
    bars = np.flatnonzero(shown)
    lines = np.concatenate([places[truss.bars[bars]], page.points(arrows)])
    used = np.union1d(truss.bars[bars], np.flatnonzero(truss.fixed.any(axis=1)))
    page.taken += [np.r_[places[node], _NODE_ROOM, _NODE_ROOM] for node in used]
    lost, middles = 0, lines[: bars.size].mean(axis=1)
    for node in used:
        text, half = page.text(truss.node_id(node), _NODE)
        gaps = _NODE_ROOM + np.array([[[2.0]], [[7.0]]])
        spots = places[node] + (_AROUND * (half + gaps)).reshape(-1, 2)
        apart = np.linalg.norm(spots[:, None] - places[used], axis=2)
        astray = apart.min(axis=1) < np.linalg.norm(spots - places[node], axis=1) - 1e-6
        crowding = (np.abs(spots[:, None] - middles) < half + _BAR_ROOM).all(axis=2).sum(axis=1)
        costs = _crossings(spots, half, lines) + 9 * astray + crowding / 2
        lost += not page.put(text, half, spots, costs)
    for k in np.argsort(np.linalg.norm(np.diff(lines[: bars.size], axis=1), axis=2)[:, 0]):
        text, half = page.text(truss.bar_id(bars[k]), _BAR)
        spots = lines[k, 0] + _ALONG[:, None] * (lines[k, 1] - lines[k, 0])
        lost += not page.put(text, half, spots, _crossings(spots, half, np.delete(lines, k, 0)))
    return lost


class _Page:
    """An axes, measured in points, and the boxes on it that are taken."""

    def __init__(self, axes: Any) -> None:
        axes.apply_aspect()
        self.axes, self.scale = axes, 72 / axes.figure.dpi
        self.taken: list[Vector] = [self._box(axes.title)]
        """Each is a centre and half a size."""

    def points(self, data: Matrix) -> Matrix:
        return self.scale * self.axes.transData.transform(data.reshape(-1, 2)).reshape(data.shape)

    def text(self, name: Id, look: dict[str, Any]) -> tuple[Any, Vector]:
        """A label that has no place yet, and half its size."""
        word = str(name)
        if len(word) > _LONGEST:
            word = f"{word[: _LONGEST // 2]}…{word[1 - _LONGEST // 2 :]}"
        settings = {"ha": "center", "va": "center", "zorder": 6, "parse_math": False}
        text = self.axes.text(0, 0, word, in_layout=False, **settings, **look)
        return text, self._box(text)[2:] + _MARGIN

    def put(self, text: Any, half: Vector, spots: Matrix, costs: Vector) -> bool:
        """Move a label to the first of the cheapest free spots, or else remove it."""
        taken, size = np.array(self.taken), 72 * self.axes.figure.get_size_inches()
        clash = (np.abs(spots[:, None] - taken[:, :2]) < half + taken[:, 2:]).all(axis=2)
        free = ~clash.any(axis=1) & ((spots >= half) & (spots <= size - half)).all(axis=1)
        if not free.any():
            text.remove()
            return False
        spot = spots[np.where(free, costs, np.inf).argmin()]
        text.set_position(self.axes.transData.inverted().transform(spot / self.scale))
        self.taken.append(np.r_[spot, half])
        return True

    def _box(self, text: Any) -> Vector:
        fit_fonts(text)
        with any_glyphs():
            box = text.get_window_extent()
        return self.scale * np.r_[(box.min + box.max) / 2, box.size / 2]


def _crossings(spots: Matrix, half: Vector, lines: Matrix) -> Vector:
    """For each spot, how many lines would run through a box there."""
    middle, along, room = lines.mean(axis=1), (lines[:, 1] - lines[:, 0]) / 2, half + _LINE_ROOM
    offset, normal = spots[:, None] - middle, along[:, ::-1] * [-1, 1]
    near = (np.abs(offset) <= room + np.abs(along)).all(axis=2)
    return (near & (np.abs(np.vecdot(offset, normal)) <= np.abs(normal) @ room)).sum(axis=1)
