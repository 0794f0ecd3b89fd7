"""The paper's pictures of its toy problem."""

from typing import Any

import numpy as np
import pandas as pd

from spcabench.reporting.figures.problems import first_steps
from spcabench.reporting.figures.style import Plot, canvas, legend, literal, pens
from spcabench.reporting.scores.study import Study, representatives

_PAPERS = ["spca-exact", "fdipa", "spca-fdipa"]


def toy_iterates(study: Study, name: str, facts: dict[str, Any], rows: pd.DataFrame) -> Plot:
    """Figures 2 and 3 of the paper, with the region of one majorant."""
    papers = rows[rows["strategy"].isin(_PAPERS)]
    solvers = representatives(papers, papers["strategy"].nunique()) or representatives(rows, 4)
    steps, lines, a = first_steps(study, rows, solvers), pens(solvers), facts["toy"]["a"]
    path = steps[steps["solver"] == solvers[0]]
    touch = path[["x1", "x2"]].to_numpy()[min(3, len(path) - 1)]
    ratio, turn = touch[1] / touch[0], np.linspace(0, np.pi / 2, 200)
    ellipse = np.sqrt(2 / ratio) * np.cos(turn), np.sqrt(2 * ratio) * np.sin(turn)
    figure, axes = canvas(10, 3.7, 2, width_ratios=[2.1, 1])
    for panel, box in zip(axes, [(0, 5.2, 0, 2.4), (0.85, 1.65, 0.35, 1.15)], strict=True):
        x, y = np.linspace(max(box[0], 0.01), box[1], 200), np.linspace(box[2], box[3], 200)
        distance = np.hypot(x - a, y[:, None] - a)
        levels = np.sqrt(2) * (a - 1) + (box[3] - box[2]) / 8 * np.arange(-8, 14)
        panel.contour(x, y, distance, levels[levels > 0], colors="#bbbbbb", linewidths=0.6)
        panel.fill_between(x, 0.01, 1 / x, facecolor="#eeeeee", edgecolor="#555555", zorder=0)
        panel.fill(np.r_[0, ellipse[0]], np.r_[0, ellipse[1]], color="#F0E442", alpha=0.4, zorder=1)
        for solver, group in steps.groupby("solver", sort=False):
            panel.plot(group["x1"], group["x2"], markersize=3, linewidth=1, **lines[solver])
        panel.plot(*touch, "o", markerfacecolor="none", markeredgecolor="black", markersize=8)
        panel.plot(1, 1, "*", color="black", markersize=9)
        panel.set(xlim=box[:2], ylim=box[2:], xlabel="$x_1$", ylabel="$x_2$", aspect="equal")
        panel.grid(False)
    axes[0].set_title(literal(f"{name}: iterates"))
    axes[1].set_title("Near the solution")
    areas = {"feasible region": "#dddddd", "majorant's region at the ringed point": "#F6EFA0"}
    legend(
        figure, lines | {label: {"color": tone, "linewidth": 8} for label, tone in areas.items()}
    )
    caption = "Iterates over the contours of the objective. The star is the solution (1, 1)."
    return Plot(figure, steps[["solver", "iteration", "x1", "x2", "objective"]], caption)
