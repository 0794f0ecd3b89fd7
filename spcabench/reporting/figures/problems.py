"""How the solvers converge on one problem."""

import pandas as pd

from spcabench.reporting.figures.style import (
    Plot,
    canvas,
    decades,
    legend,
    literal,
    pens,
    plain_log,
)
from spcabench.reporting.scores.study import Study, representatives

_FLOOR = 1e-9


def drawable(rows: pd.DataFrame) -> pd.DataFrame:
    """The runs from the usual start that took a step."""
    return rows[(rows["start"] == 0) & rows["objective"].notna() & (rows["iterations"] > 0)]


def first_steps(study: Study, rows: pd.DataFrame, solvers: list[str]) -> pd.DataFrame:
    """The iterates of some solvers from the usual start of the rows' problem."""
    steps = study.steps
    mine = (steps["data"] == rows["data"].iloc[0]) & (steps["problem"] == rows["problem"].iloc[0])
    return steps[mine & (steps["start"] == 0) & steps["solver"].isin(solvers)]


def convergence(study: Study, name: str, rows: pd.DataFrame) -> Plot:
    """The gap of the best feasible point so far, by iteration and by time."""
    solvers = representatives(rows[rows["start"] == 0])
    steps, lines = first_steps(study, rows, solvers).dropna(subset="gap"), pens(solvers)
    figure, axes = canvas(10, 3.5, 2, sharey=True)
    for panel, column in zip(axes, ("iteration", "seconds"), strict=True):
        for solver, group in steps.groupby("solver", sort=False):
            gaps, pen = group["gap"].clip(lower=_FLOOR), lines[solver]
            panel.step(group[column], gaps, where="post", markevery=[-1], markersize=4, **pen)
        panel.axhline(study.target, color="#555555", linewidth=0.7, linestyle=(0, (2, 4)))
        panel.set_xlabel(column)
    plain_log(axes[0], "y")
    plain_log(axes[1])
    axes[0].set_xscale("symlog", linthresh=1, linscale=0.3)
    axes[0].xaxis.set_major_formatter("{x:g}")
    axes[0].set(xlim=(0, 1.3 * max(steps["iteration"].max(), 10)), ylabel="gap to the reference")
    axes[1].set(xlim=decades(steps["seconds"]))
    figure.suptitle(literal(f"{name}: convergence"))
    legend(figure, lines, study.kinds)
    caption = (
        f"The gap of the best verified feasible point so far, floored at {_FLOOR:g}, for "
        f"{len(solvers)} of {rows['solver'].nunique()} solvers. The dotted line is the target."
    )
    return Plot(figure, steps[["solver", "iteration", "seconds", "gap"]], caption)
