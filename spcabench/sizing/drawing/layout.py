"""Place the panels of a picture of trusses, and fit the figure's height to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from spcabench.core.arrays import Vector
from spcabench.reporting.figures.style import any_glyphs

_SIDE, _TITLE, _TITLE_LINE, _BELOW = 0.3, 0.2, 0.18, 0.2
"""In inches: beside a panel; around its title, and for each line of that; above the legend."""
_TITLE_POINTS = 9


@dataclass(frozen=True)
class Row:
    """Panels side by side, each in one of ``columns`` cells, at most ``tallest`` inches high."""

    panels: Sequence[Any]
    columns: int
    tallest: float

    def room(self, width: float) -> Vector:
        """The width and height that a panel may take, in a figure so wide."""
        return np.array([width / self.columns - 2 * _SIDE, self.tallest])


def rows_of(panels: Sequence[Any], columns: int, tallest: float) -> list[Row]:
    """As many rows as the panels take."""
    return [Row(panels[k : k + columns], columns, tallest) for k in range(0, len(panels), columns)]


def arrange(figure: Figure, rows: Sequence[Row]) -> None:
    """Stack the rows above the legend. Each panel is as large as its cell and its shape allow."""
    width, boxes = figure.get_figwidth(), []
    with any_glyphs():
        level = figure.legends[0].get_window_extent().height / figure.dpi + _BELOW
    for row in reversed(rows):
        cell = width / row.columns
        shapes = np.abs([axes.viewLim.size for axes in row.panels])
        sizes = shapes * (row.room(width) / shapes).min(axis=1)[:, None]
        level += sizes[:, 1].max()
        for k, (axes, (wide, high)) in enumerate(zip(row.panels, sizes, strict=True)):
            middle = width / 2 + (k - (len(row.panels) - 1) / 2) * cell
            boxes.append((axes, np.array([middle - wide / 2, level - high, wide, high])))
        lines = 1 + max(axes.get_title().count("\n") for axes in row.panels)
        level += _TITLE + _TITLE_LINE * lines
    figure.set_figheight(level)
    for axes, box in boxes:
        axes.set_position(box / [width, level, width, level])
        axes.set_title(axes.get_title(), y=1.0, pad=_TITLE_POINTS)
