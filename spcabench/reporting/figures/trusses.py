"""Pictures of trusses in two and three dimensions."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spcabench.core.arrays import Matrix
from spcabench.reporting.design_cases import by_demand
from spcabench.reporting.figures import truss_parts as parts
from spcabench.reporting.figures.style import Plot, canvas, legend, literal, style
from spcabench.reporting.figures.truss_labels import write_labels
from spcabench.truss.mechanics.analysis import Analysis, analyze_truss
from spcabench.truss.mechanics.wording import counted
from spcabench.truss.structure import Truss

_MOST_CASES = 6
_LABELLED_UP_TO = 40
"""A picture with more bars gets no labels unless they are asked for."""
_CAPTION = (
    "Line width follows area, relative to the panel's largest. Bars under 0.01% of the largest "
    "volume are hidden. Arrows show the loads of all cases, with their uncertainty to scale at "
    "the tip."
)


def draw_truss(*trusses: Truss, titles: Sequence[str] = (), labels: bool | None = None) -> Plot:
    """Draw trusses side by side: a design where one has ``areas``, else its ground structure.

    One truss alone gets the ids of its nodes and bars if it is small, or as ``labels`` says. If a
    bar's force changes its sign between load cases, these are also drawn one by one.
    """
    if len(trusses) != 1:
        return draw_panels([(t, t.areas is not None, True) for t in trusses], titles, bool(labels))
    (truss,) = trusses
    analysis = None if truss.areas is None else analyze_truss(truss, warn=False)
    if labels is None:
        labels = (analysis.visible.sum() if analysis else len(truss.bars)) <= _LABELLED_UP_TO
    cases = _telling_cases(analysis) if analysis else []
    with style():
        figure, main, others = _alone(truss, len(cases), labels)
        sheet = _Sheet(figure)
        data = sheet.panel(main, truss, analysis, titles[0] if titles else truss.name, labels)
        for axes, k in zip(others, cases, strict=True):
            state = sheet.panel(axes, truss, analysis, f"load case {truss.case_id(k)}", case=k)
            data[f"state in case {truss.case_id(k)}"] = state["state"]
        caption = _CAPTION + " Each small panel shows one load case." * bool(cases)
        if cases and len(cases) < len(truss.load_cases):
            sheet.notes.append(
                f"{len(cases)} of {len(truss.load_cases):,} load cases: the most demanding "
                "among those whose signs differ."
            )
        return sheet.finish(data, caption)


def draw_panels(
    panels: Sequence[tuple[Truss, bool, bool]], titles: Sequence[str] = (), labels: bool = False
) -> Plot:
    """Each panel is a truss, whether to show its design, and whether to show its uncertainty."""
    aspect = _aspect(panels[0][0])
    with style():
        if aspect < 0.5:  # Slender structures go one under the other.
            figure, (only,) = canvas(8.0, (6.0 * aspect + 0.3) * len(panels))
            only.remove()
            axes = figure.subplots(len(panels), squeeze=False)[:, 0]
        else:
            side = 3.4 if len(panels) > 1 else 5.5
            height = min(side * aspect, 5.5) + 0.4
            figure, axes = canvas(max(side * len(panels), 6.5), height, len(panels))
        sheet, frames = _Sheet(figure), []
        for k, (truss, designed, uncertain) in enumerate(panels):
            analysis = analyze_truss(truss, warn=False) if designed else None
            title = titles[k] if k < len(titles) else truss.name
            frames.append(sheet.panel(axes[k], truss, analysis, title, labels, uncertain))
        return sheet.finish(pd.concat(frames, ignore_index=True), _CAPTION)


class _Sheet:
    """A figure that panels are drawn on, with what its legend and its labels will need."""

    def __init__(self, figure: Figure) -> None:
        self.figure = figure
        self.notes: list[str] = []
        self._states: set[str] = set()
        self._pens: parts.Pens = {}
        self._labelled: list[tuple[Any, Truss, Matrix, Matrix]] = []

    def panel(
        self,
        axes: Any,
        truss: Truss,
        analysis: Analysis | None,
        title: str,
        labels: bool = False,
        uncertain: bool = True,
        case: int | None = None,
    ) -> pd.DataFrame:
        """Draw a truss under one load case, or under all."""
        cases = range(len(truss.load_cases)) if case is None else [case]
        weight = f": weight {analysis.weight:.6g}" if analysis and case is None else ""
        axes.set_title(literal(title + weight, 44 if case is None else 28))
        data = parts.draw_bars(axes, truss, analysis, cases, 1.0 if case is None else 0.6)
        self._states |= set(data["state"][data["shown"]])
        self._pens |= parts.draw_supports(axes, truss)
        pens, arrows = parts.draw_loads(axes, truss, cases, uncertain)
        self._pens |= pens
        if labels:
            self._labelled.append((axes, truss, data["shown"].to_numpy(), arrows))
        return data.assign(panel=title)

    def finish(self, data: pd.DataFrame, caption: str) -> Plot:
        """Add the legend and the notes, and then the labels, which need the final layout."""
        states: parts.Pens = {
            state: {"color": tone, "linewidth": 3}
            for state, tone in parts.STATES.items()
            if state in self._states
        }
        legend(self.figure, states | self._pens)
        notes = ["Nodes are in bold, and bars in boxes."] * bool(self._labelled) + self.notes
        key = self.figure.legends[0]
        if notes:
            self.figure.set_figheight(self.figure.get_figheight() + 0.2 * len(notes))
            key.set_title("\n".join(notes), prop={"size": 8})
        if self._labelled:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph .* missing")
                self.figure.draw_without_rendering()
            self.figure.set_layout_engine("none")
            if lost := sum(write_labels(*panel) for panel in self._labelled):
                notes[0] += f" {counted(lost, 'label')} found no room."
                key.get_title().set_text("\n".join(notes))
        return Plot(self.figure, data, " ".join([caption, *notes]))


def _aspect(truss: Truss) -> float:
    """A panel's height over its width."""
    extent = np.ptp(truss.nodes @ parts.view(truss), axis=0)
    width, height = extent + 1.5 * parts.arrow_length(extent)
    return float(height / width)


def _alone(truss: Truss, cases: int, labels: bool) -> tuple[Figure, Any, list[Any]]:
    """A figure with one large panel, and under it a small one for each case."""
    aspect, width = _aspect(truss), 8.0
    columns = min(cases, 1 if aspect < 0.2 else 2 if aspect < 0.6 or cases == 4 else 3) or 1
    rows = -(-cases // columns)
    large = min((6.8 if labels else 6.0) * aspect, 7.5 if labels else 5.5) + 0.4
    small = min(0.8 * width / columns * aspect, 3.0) + 0.4
    figure, (only,) = canvas(width, large + rows * small)
    only.remove()
    grid = figure.add_gridspec(1 + rows, columns, height_ratios=[large] + [small] * rows)
    main = figure.add_subplot(grid[0, :])
    return figure, main, [figure.add_subplot(grid[columns + k]) for k in range(cases)]


def _telling_cases(analysis: Analysis) -> list[int]:
    """None if no bar changes its sign; all of a few; else the most demanding that differ."""
    signs = parts.signs(analysis)[:, analysis.visible]
    changing = (signs > 0).any(axis=0) & (signs < 0).any(axis=0)
    if not changing.any():
        return []
    if len(signs) <= _MOST_CASES:
        return list(range(len(signs)))
    order = np.array(by_demand(analysis))
    first = np.unique(signs[order][:, changing], axis=0, return_index=True)[1]
    return sorted(order[np.sort(first)[:_MOST_CASES]].tolist())
