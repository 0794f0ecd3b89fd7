"""Figures that compare solvers: profiles, backends, the split of time, and scaling."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import LogNorm

from spcabench.reporting.figures.style import Plot, canvas, legend, pens, short
from spcabench.reporting.scores.profiles import data_profile, performance_profile
from spcabench.reporting.scores.study import Study, representatives, scope
from spcabench.reporting.scores.success import SHIFT
from spcabench.reporting.tables.of_run import backend_matrix

_PARTS = {"build": "#DDCC77", "solve": "#332288", "check": "#BBBBBB"}


def profiles(study: Study, block: pd.DataFrame) -> Plot:
    """The performance profile and the data profile of one block."""
    lines = pens(representatives(block, 12))
    figure, axes = canvas(10, 3.7, 2, sharey=True)
    frames = {"ratio": performance_profile(block), "budget": data_profile(block)}
    for panel, (column, frame) in zip(axes, frames.items(), strict=True):
        low, high = frame[column].min(), max(2 * frame[column].max(), 30 * frame[column].min())
        for solver, pen in lines.items():
            steps = frame[frame["solver"] == solver]
            x, y = np.r_[steps[column], high], np.r_[steps["share"], steps["share"].max()]
            panel.step(x, y, where="post", markevery=[-1], markersize=4, clip_on=False, **pen)
        panel.set(xscale="log", xlim=(low, high), ylim=(-0.02, 1.02))
    axes[0].set(title="Performance profile", xlabel="time over the best solver's time")
    axes[0].set_ylabel(f"share of {block['instance'].nunique()} instances solved")
    axes[1].set(title="Data profile", xlabel="seconds")
    legend(figure, lines)
    shown = f"{len(lines)} of {block['solver'].nunique()} solvers"
    caption = f"{shown} on {scope(block)}. {study.goal}"
    return Plot(figure, pd.concat(frames.values(), ignore_index=True), caption)


def heat_map(study: Study, block: pd.DataFrame) -> Plot:
    """Mean time and successes for each strategy and backend."""
    data = backend_matrix(block)
    data["label"] = [f"{r.seconds:.2g} s\n{r.solved}/{r.attempted}" for r in data.itertuples()]
    order = data["strategy"].unique(), data["backend"].unique()
    seconds, labels = (
        data.pivot(index="strategy", columns="backend", values=column).loc[order]
        for column in ("seconds", "label")
    )
    margin = 2.2 + 0.08 * min(max(len(short(name)) for name in order[0]), 70)
    figure, (axes,) = canvas(margin + 1.15 * len(order[1]), 1.2 + 0.48 * len(order[0]))
    seconds = seconds.clip(lower=1e-6)
    sns.heatmap(
        seconds,
        ax=axes,
        annot=labels.fillna("").to_numpy(),
        fmt="",
        cmap="cividis",
        norm=LogNorm(seconds.min(axis=None) / 1.1, seconds.max(axis=None) * 1.1),
        linewidths=1,
        xticklabels=[short(name) for name in order[1]],
        yticklabels=[short(name) for name in order[0]],
        cbar_kws={"label": "seconds"},
    )
    axes.tick_params(labelrotation=0)
    axes.grid(False)
    axes.set_title("Strategy by backend")
    caption = (
        f"Geometric mean time, shifted by {SHIFT:g} s with a failure charged the time limit, and "
        f"instances solved, on {scope(block)}. {study.goal}"
    )
    return Plot(figure, data.drop(columns="label"), caption)


def time_split(block: pd.DataFrame) -> Plot:
    """Where each solver's time goes."""
    columns = [f"{part}_seconds" for part in _PARTS]
    data = block.groupby("solver")[columns].sum().sort_index(ascending=False)
    shares = data.div(data.sum(axis=1), axis=0).fillna(0.0)
    figure, (axes,) = canvas(9, 1.0 + 0.27 * len(data))
    places, left = np.arange(len(data)), np.zeros(len(data))
    for column, tone in zip(columns, _PARTS.values(), strict=True):
        axes.barh(places, 100 * shares[column], left=left, color=tone)
        left += 100 * shares[column].to_numpy()
    axes.set_yticks(places, [short(name) for name in data.index])
    totals = axes.secondary_yaxis("right")
    totals.set_yticks(places, [f"{total:.3g} s" for total in data.sum(axis=1)])
    axes.set(xlim=(0, 100), ylim=(len(data) - 0.5, -0.5), xlabel="% of the time")
    axes.set_title("The split of time")
    legend(figure, {part: {"color": tone, "linewidth": 8} for part, tone in _PARTS.items()})
    caption = (
        f"Summed over {scope(block)}. With a backend, solve is the time inside it and "
        "build is the rest of the method. The check is not part of a run's seconds."
    )
    return Plot(figure, data.reset_index(), caption)


def scaling(study: Study, rows: pd.DataFrame, family: str) -> Plot:
    """Time to the target against the number of bars."""
    data = rows[rows["solver"].isin(solvers := representatives(rows))].sort_values("bars")
    figure, (axes,) = canvas(7.5, 4.2)
    lines = pens(solvers)
    if family == "trusses":  # Unrelated structures do not lie on a curve.
        lines = {solver: pen | {"linestyle": ""} for solver, pen in lines.items()}
    for k, (solver, pen) in enumerate(lines.items()):
        mine = data[data["solver"] == solver]
        seconds = mine["seconds_to_target"].where(mine["success"])
        axes.plot(mine["bars"], seconds, markersize=4, **pen)
        missed = mine[~mine["success"]]
        aside = 1.02 ** (k - len(lines) / 2)
        axes.plot(missed["bars"] * aside, missed["time_limit"], "x", color=pen["color"], mew=1.3)
    axes.set(xscale="log", yscale="log", xlabel="bars", ylabel="seconds to the target")
    sizes = data["bars"].unique()[:: 1 + data["bars"].nunique() // 8]
    axes.set_xticks(sizes, [f"{size:.0f}" for size in sizes])
    axes.set_xticks([], minor=True)
    axes.set_title(f"Scaling on {family}")
    legend(figure, lines | {"not solved": {"color": "#555555", "marker": "x", "linestyle": ""}})
    columns = ["problem", "solver", "bars", "status", "success", "seconds_to_target", "time_limit"]
    return Plot(figure, data[columns], f"{study.goal} A failure is drawn at its time limit.")
