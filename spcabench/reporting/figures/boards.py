"""The figures of the boards: the leaderboards at a glance, pairs of solvers, and early stops."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spcabench.reporting.figures.style import Plot, canvas, legend, literal, pens, plain_log
from spcabench.reporting.scores.anytime import Anytime
from spcabench.reporting.scores.boards import Board
from spcabench.reporting.scores.leaderboard import standings
from spcabench.reporting.scores.start_phase import caveat
from spcabench.reporting.scores.study import Study
from spcabench.reporting.tables.boards import labels

_KINDS = {"spca": "#0033CC", "hybrid": "#009E73", "direct": "#D55E00", "outside": "#444444"}
_MARKERS = dict(zip(_KINDS, "oDs^", strict=True))
_MOST_ROWS, _MOST_LINES = 25, 13
_WIDEST = 100


def headline(study: Study, width: float = 12.0) -> Plot:
    """A panel for each board, in as many columns as fit: each solver's time over the leader's."""
    boards = [board for board in study.boards if board.block["success"].any()]
    boards.sort(key=lambda board: len(board.kinds) < 5)  # Short panels share a row.
    tables = [standings(board, board.time.order[0]) for board in boards]
    longest = max(len(name) for board in boards for name in labels(board).values())
    panel = 2.9 + 0.068 * min(longest, 70)
    columns = int(np.clip(width // panel, 1, len(boards)))
    sizes = [min(len(table), _MOST_ROWS) for table in tables]
    heights = [max(sizes[k : k + columns]) for k in range(0, len(boards), columns)]
    size = max(panel * columns, min(width, panel + 2.5)), 0.2 * sum(heights) + 0.9 * len(heights)
    figure = Figure(size, layout="constrained")
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    data = pd.concat(tables, ignore_index=True)
    for k, (board, table) in enumerate(zip(boards, tables, strict=True)):
        axes = figure.add_subplot(grid[k])
        _forest(axes, board, table.head(_MOST_ROWS))
        axes.set_ylim(heights[k // columns] - 0.4, -0.6)
    entries = {kind: _mark(kind) for kind in _KINDS if kind in set(data["kind"])}
    legend(figure, entries)
    caption = (
        f"The geometric mean time to within {100 * study.target:g}% over the leader's, where a "
        "failure counts as the time limit. The bars are 95% intervals; one that reaches 1 is a tie."
        + f" Only the first {_MOST_ROWS} solvers are shown." * (max(map(len, tables)) > _MOST_ROWS)
        + caveat(pd.concat([board.block for board in boards], ignore_index=True))
    )
    return Plot(figure, data, caption)


def _mark(kind: str) -> dict[str, object]:
    return {"color": _KINDS[kind], "marker": _MARKERS[kind], "markersize": 4.5, "linestyle": ""}


def _forest(axes: Axes, board: Board, table: pd.DataFrame) -> None:
    places, names = np.arange(len(table)), labels(board)
    tones = table["kind"].map(_KINDS)
    axes.axvline(1, color="#888888", linewidth=0.8)
    axes.hlines(places, table["ratio_low"], table["ratio_high"], tones, linewidth=1.6)
    for kind, rows in table.groupby("kind"):
        axes.plot(rows["ratio"], rows.index, **_mark(kind))  # type: ignore[arg-type]
    axes.set_yticks(places, [literal(names[name]) for name in table["solver"]])
    for place, solved in enumerate(table["solved"]):
        axes.text(
            1.02, place, solved, transform=axes.get_yaxis_transform(), va="center", size="small"
        )
    axes.annotate("solved", (1.02, 1), xycoords="axes fraction", va="bottom", size="x-small")
    plain_log(axes)
    reach = max(table["ratio"].max(), min(table["ratio_high"].max(), 4 * table["ratio"].max()))
    axes.set_xlim(0.5, 1.2 * max(reach, 10))
    axes.set_xlabel("time over the leader's", size="small")
    axes.set_title(literal(board.title, 46), loc="right", size="medium", weight="bold")


def _shown(board: Board) -> list[str]:
    """The leading solvers, and the one in focus wherever it stands."""
    return list(dict.fromkeys([*board.time.order[: _MOST_LINES - 1], board.focus]))


def pairs(board: Board) -> Plot:
    """Each solver against the one in focus alone, so that no third solver shapes its curve."""
    focus, rows = board.focus, board.block
    lines = pens([name for name in _shown(board) if name != focus], rows)
    grid, frames = np.geomspace(1 / _WIDEST, _WIDEST, 241), []
    figure, axes = canvas(10, 3.9, 2, sharey=True)
    for panel, cost, least in zip(axes, ("seconds", "evaluations"), (1e-6, 1), strict=True):
        costs = board.matrix(f"{cost}_to_target").clip(lower=least)
        for solver, pen in lines.items():
            if not costs[[solver, focus]].isna().any(axis=None):  # Some solvers are not counted.
                ratios = (costs[solver] / costs[focus]).fillna(np.inf)
                share = np.sort(ratios).searchsorted(grid, "right") / len(ratios)
                panel.plot(grid, share, markevery=[-1], markersize=4, clip_on=False, **pen)
                curve = {"cost": cost, "solver": solver, "ratio": grid, "share": share}
                frames.append(pd.DataFrame(curve))
        panel.axvline(1, color="#888888", linewidth=0.8)
        plain_log(panel)
        name = "time" if cost == "seconds" else "evaluation count"
        panel.set(
            xlim=grid[[0, -1]], xlabel=literal(f"{name} over that of {labels(board)[focus]}", 55)
        )
    axes[0].set(ylim=(-0.02, 1.02), ylabel="share of the instances")
    figure.suptitle(literal(f"Pairwise profiles on {board.title}", 90))
    legend(figure, lines, board.kinds)
    caption = (
        f"The share of instances that each solver solved within a multiple of the cost of {focus}. "
        f"At 1, it is the share on which that solver is the cheaper of the two.{caveat(rows)}"
    )
    return Plot(figure, pd.concat(frames, ignore_index=True), caption)


def stopped_early(early: Anytime) -> Plot:
    """Over time, the share of instances with a feasible point, and the mean primal gap."""
    board, limit = early.board, early.board.block["time_limit"].min()
    soon = early.steps.loc[early.steps["iteration"] > 0, "seconds"].quantile(0.001)
    data = early.curves(np.geomspace(np.fmin(max(soon, 1e-4), limit / 100), limit, 120))
    lines, (figure, axes) = pens(_shown(board), board.block), canvas(10, 3.9, 2, sharey=True)
    titles = {"feasible": "Share with a feasible point", "primal_gap": "Mean primal gap"}
    for panel, (column, title) in zip(axes, titles.items(), strict=True):
        for solver, pen in lines.items():
            own = data[data["solver"] == solver]
            panel.plot(
                own["seconds"], own[column], markevery=[-1], markersize=4, clip_on=False, **pen
            )
        plain_log(panel)
        panel.set(title=title, xlabel="stopped after, in seconds", ylim=(-0.02, 1.02))
        panel.margins(x=0)
    figure.suptitle(literal(f"Stopped early on {board.title}", 90))
    legend(figure, lines, board.kinds)
    caption = (
        "The primal gap is 1 without a verified feasible point, and then the relative distance of "
        f"the best one so far from the reference.{caveat(board.block)}"
    )
    return Plot(figure, data, caption)
