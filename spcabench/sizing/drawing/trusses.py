"""Pictures of trusses in two and three dimensions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spcabench.core.arrays import Matrix
from spcabench.core.wording import counted
from spcabench.families.truss.mechanics.analysis import Analysis, analyze_truss
from spcabench.families.truss.mechanics.wording import case_label, force_text
from spcabench.families.truss.structure import Truss
from spcabench.reporting.figures.style import Plot, legend, literal, style
from spcabench.sizing.case_tables import by_demand
from spcabench.sizing.drawing import parts
from spcabench.sizing.drawing.labels import write_labels
from spcabench.sizing.drawing.layout import Row, arrange, rows_of
from spcabench.sizing.drawing.loads import draw_loads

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
        sheet = _Sheet(8.0, 1 + len(cases))
        main, *others = sheet.figure.axes
        aspect = _aspect(truss)
        columns = 1 if aspect < 0.2 else 2 if aspect < 0.6 or len(cases) in (2, 4) else 3
        tall = labels or aspect > 1.5
        sheet.rows = [
            Row([main], 1, 7.5 if tall else 5.5),
            *rows_of(others, columns, 4.5 if aspect > 1.5 else 3.5),
        ]
        data = sheet.panel(main, truss, analysis, titles[0] if titles else truss.name, labels)
        for axes, k in zip(others, cases, strict=True):
            state = sheet.panel(axes, truss, analysis, case_label(truss, k), case=k)
            data[f"state in case {truss.case_id(k)}"] = state["state"]
        caption = _CAPTION + " Each small panel shows one case, to its own scale." * bool(cases)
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
    stacked = _aspect(panels[0][0]) < 0.5  # Slender structures go one under the other.
    with style():
        sheet = _Sheet(8.0 if stacked else max(3.4 * len(panels), 6.5), len(panels))
        axes, frames = sheet.figure.axes, []
        sheet.rows = rows_of(axes, 1 if stacked else len(axes), 3.0 if stacked else 5.5)
        for k, (truss, designed, uncertain) in enumerate(panels):
            analysis = analyze_truss(truss, warn=False) if designed else None
            title = titles[k] if k < len(titles) else truss.name
            frames.append(sheet.panel(axes[k], truss, analysis, title, labels, uncertain))
        return sheet.finish(pd.concat(frames, ignore_index=True), _CAPTION)


class _Sheet:
    """A figure that panels are drawn on, with what its legend and its labels will need."""

    def __init__(self, width: float, panels: int) -> None:
        self.figure = Figure((width, width))
        self.figure.set_layout_engine("none")
        self.figure.subplots(panels)
        self.rows: list[Row] = []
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
        after = truss.units.after
        weight = (
            f": weight {analysis.weight:.6g}{after('weight')}" if analysis and case is None else ""
        )
        width = 44 if case is None else 28
        name = literal(title, width)  # On its own, so that a long name cannot push the weight out.
        wraps = bool(weight) and len(name.rpartition("\n")[2] + weight) > width
        if case is not None and (largest := truss.load_cases[case].largest_force):
            name += f"\nlargest force {force_text(largest)}{after('force')}"
        axes.set_title(name + (weight.replace(" ", "\n", 1) if wraps else weight))
        room = next(row for row in self.rows if axes in row.panels).room(self.figure.get_figwidth())
        point = float((parts.extent_with_arrows(truss) / (72 * room)).max())
        data = parts.draw_bars(axes, truss, analysis, cases, 1.0 if case is None else 0.6, point)
        self._states |= set(data["state"][data["shown"]])
        self._pens |= parts.draw_supports(axes, truss)
        pens, arrows = draw_loads(axes, truss, case, uncertain, point)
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
        if key.get_window_extent().width > 0.97 * self.figure.bbox.width:
            for text in key.get_texts():
                text.set_fontsize(8)
        if notes:
            key.set_title("\n".join(notes))
            key.get_title().set_fontsize(8)
        arrange(self.figure, self.rows)
        if lost := sum(write_labels(*panel) for panel in self._labelled):
            notes[0] += f" {counted(lost, 'label')} found no room."
            key.get_title().set_text("\n".join(notes))
        return Plot(self.figure, data, " ".join([caption, *notes]))


def _aspect(truss: Truss) -> float:
    """A panel's height over its width."""
    width, height = parts.extent_with_arrows(truss)
    return float(height / width)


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
