"""Figures about one problem: the toy's iterates, convergence, designs, the price of robustness."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from spcabench.reporting.figures.style import Plot, canvas, decades, legend, literal, pens
from spcabench.reporting.figures.trusses import draw_panels
from spcabench.reporting.scores.study import Study, lightest, representatives
from spcabench.truss.files.reading import reparse

Member = tuple[str, dict[str, Any], pd.DataFrame]

_FLOOR = 1e-9
_PAPERS = ["spca-exact", "fdipa", "spca-fdipa"]


def _steps(study: Study, rows: pd.DataFrame, solvers: list[str]) -> pd.DataFrame:
    steps = study.steps
    mine = (steps["data"] == rows["data"].iloc[0]) & (steps["problem"] == rows["problem"].iloc[0])
    return steps[mine & (steps["start"] == 0) & steps["solver"].isin(solvers)]


def toy_iterates(study: Study, name: str, facts: dict[str, Any], rows: pd.DataFrame) -> Plot:
    """Figures 2 and 3 of the paper, with the region of one majorant."""
    papers = rows[rows["strategy"].isin(_PAPERS)]
    solvers = representatives(papers, papers["strategy"].nunique()) or representatives(rows, 4)
    steps, lines, a = _steps(study, rows, solvers), pens(solvers), facts["toy"]["a"]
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


def convergence(study: Study, name: str, rows: pd.DataFrame) -> Plot:
    """The gap of the best feasible point so far, by iteration and by time."""
    solvers = representatives(rows[rows["start"] == 0])
    steps, lines = _steps(study, rows, solvers).dropna(subset="gap"), pens(solvers)
    figure, axes = canvas(10, 3.5, 2, sharey=True)
    for panel, column in zip(axes, ("iteration", "seconds"), strict=True):
        for solver, group in steps.groupby("solver", sort=False):
            gaps, pen = group["gap"].clip(lower=_FLOOR), lines[solver]
            panel.step(group[column], gaps, where="post", markevery=[-1], markersize=4, **pen)
        panel.axhline(study.target, color="#555555", linewidth=0.7, linestyle=(0, (2, 4)))
        panel.set(yscale="log", xlabel=column)
    axes[0].set_xscale("symlog", linthresh=1, linscale=0.3)
    axes[0].set(xlim=(0, 1.3 * max(steps["iteration"].max(), 10)), ylabel="gap to the reference")
    axes[1].set(xscale="log", xlim=decades(steps["seconds"]))
    figure.suptitle(literal(f"{name}: convergence"))
    legend(figure, lines)
    caption = (
        f"The gap of the best verified feasible point so far, floored at {_FLOOR:g}, for "
        f"{len(solvers)} of {rows['solver'].nunique()} solvers. The dotted line is the target."
    )
    return Plot(figure, steps[["solver", "iteration", "seconds", "gap"]], caption)


def designs(members: list[Member]) -> Plot:
    """The ground structure, then the lightest verified design of each formulation."""
    name, facts, _ = members[-1]
    panels = [(reparse(facts["truss"], name), False, not facts["nominal"])]
    titles, sources = [f"{facts['base']}: ground structure"], []
    for name, facts, rows in members:
        if (best := lightest(rows)) is not None:
            truss = reparse(facts["truss"], name)
            design = dataclasses.replace(truss, areas=np.array(best["x"]) / truss.lengths)
            panels.append((design, True, not facts["nominal"]))
            titles.append("robust" if truss.robust and not facts["nominal"] else "nominal")
            sources.append(f"The {titles[-1]} design is by {best['solver']} ({best['status']}).")
    plot = draw_panels(panels, titles)
    if paper := facts.get("paper"):
        sources.append(f"The data of this example are {paper['data']}.")
    return dataclasses.replace(plot, caption=" ".join([*sources, plot.caption]))


def price(members: list[Member]) -> Plot:
    """The lightest verified weight against the radius of the uncertainty."""
    found = [(facts, lightest(rows)) for _, facts, rows in members]
    data = pd.DataFrame(
        [
            (
                best["problem"],
                100 * facts["radius"],
                best["objective"],
                best["solver"],
                best["status"],
            )
            for facts, best in found
            if best is not None
        ],
        columns=["problem", "radius_percent", "weight", "solver", "status"],
    ).sort_values("radius_percent")
    figure, (axes,) = canvas(6, 3.6)
    axes.plot(data["radius_percent"], data["weight"], "o-", color="#555555")
    for row in data.itertuples():
        label = f"{row.weight / data['weight'].iloc[0]:,.2f}x"
        place = row.radius_percent, row.weight
        axes.annotate(label, place, (-3, 6), textcoords="offset points", ha="center", fontsize=8)
    axes.margins(0.08, 0.12)
    axes.set(xlabel="uncertainty radius, % of the largest nodal force", ylabel="weight")
    axes.set_title(literal(f"{members[0][1]['base']}: the price of robustness", 55))
    caption = "The lightest verified design at each radius, and its ratio to the first."
    return Plot(figure, data, caption)
