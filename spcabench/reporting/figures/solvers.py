"""Figures that compare solvers: profiles, backends, and the split of time."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import LogNorm

from spcabench.core.wording import listing
from spcabench.reporting.figures.style import (
    Plot,
    canvas,
    legend,
    literal,
    pens,
    plain_log,
    short,
)
from spcabench.reporting.scores import subproblems
from spcabench.reporting.scores.profiles import data_profile, performance_profile
from spcabench.reporting.scores.start_phase import caveat
from spcabench.reporting.scores.study import Study, representatives, scope
from spcabench.reporting.scores.success import SHIFT
from spcabench.reporting.tables.backends import backend_matrix

_PARTS = {"build": "#DDCC77", "solve": "#332288", "check": "#BBBBBB"}


def subproblem_times(each: pd.DataFrame) -> Plot:
    """Each backend's time on each subproblem."""
    order = each.groupby("subproblem")["seconds"].median().sort_values().index.tolist()
    figure, (axes,) = canvas(9, 1.2 + 0.27 * len(order))
    names = each["backend"].unique()
    solvers = list(dict.fromkeys(name.removeprefix("cvxpy/") for name in names))
    tones = dict(zip(solvers, sns.color_palette("colorblind", len(solvers)), strict=True))
    entries: dict[str, dict[str, Any]] = {}
    for k, (name, rows) in enumerate(each.groupby("backend", sort=False)):
        routed, tone = name.startswith("cvxpy/"), tones[name.removeprefix("cvxpy/")]
        pen = {"color": tone, "linestyle": "", "marker": "o", "mfc": "white" if routed else tone}
        entries[name] = pen | {"markersize": 5, "mew": 1.0}
        places = rows["subproblem"].map(order.index) + 0.6 * ((k + 0.5) / len(names) - 0.5)
        for outcome, marker in (("answered", "o"), (subproblems.CUT, ">")):
            chosen = rows["outcome"] == outcome
            axes.plot(rows["seconds"][chosen], places[chosen], **entries[name] | {"marker": marker})
    axes.set_yticks(range(len(order)), [literal(name) for name in order])
    axes.set(xscale="log", ylim=(len(order) - 0.4, -0.6), xlabel="seconds inside the solver")
    axes.set_title("Backends on identical subproblems")
    if (each["outcome"] == subproblems.CUT).any():
        entries[subproblems.CUT] = {"color": "#555555", "marker": ">", "linestyle": ""}
    legend(figure, entries)
    caption = "The number is how many steps of Algorithm 1 come before the subproblem."
    return Plot(figure, each, caption)


def profiles(study: Study, block: pd.DataFrame, where: str) -> Plot:
    """The performance profiles of one block, by time and by evaluations, and its data profile."""
    lines = pens(representatives(block, 13), block)
    uncounted = set(block.loc[block["evaluations_to_target"].isna(), "solver"])
    counted = block[~block["solver"].isin(uncounted)]
    panels = [("ratio", "seconds", performance_profile(block))]
    if counted["solver"].nunique() > 1 and counted["success"].any():
        panels.append(("ratio", "evaluations", performance_profile(counted, "evaluations")))
    panels.append(("budget", "seconds", data_profile(block)))
    figure, axes = canvas(7 + 1.5 * len(panels), 3.9, len(panels), sharey=True)
    for panel, (column, cost, frame) in zip(axes, panels, strict=True):
        low, high = frame[column].min(), max(2 * frame[column].max(), 30 * frame[column].min())
        for solver, steps in frame[frame["solver"].isin(lines)].groupby("solver", sort=False):
            x, y = np.r_[steps[column], high], np.r_[steps["share"], steps["share"].max()]
            pen = lines[solver] | {"markevery": [-1], "markersize": 4, "clip_on": False}
            panel.step(x, y, where="post", **pen)
        plain_log(panel)
        panel.set(xlim=(low, high), ylim=(-0.02, 1.02), title="Data profile", xlabel=cost)
        if column == "ratio":
            panel.set(title="Performance profile", xlabel=f"{cost} over the best solver's")
    axes[0].set_ylabel(f"share of {block['instance'].nunique()} instances solved")
    figure.suptitle(literal(f"On {where}", 90))
    legend(figure, lines, dict(zip(block["solver"], block["kind"], strict=True)))
    shown = f"{len(lines)} of {block['solver'].nunique()} solvers"
    caption = f"{shown} on {where}. {study.goal}{caveat(block)}"
    if uncounted and len(panels) > 2:
        caption += f" Evaluations are not counted for {listing(sorted(uncounted))}."
    frames = [frame.assign(cost=cost) for _, cost, frame in panels]
    data = pd.concat(frames, ignore_index=True)
    return Plot(figure, data, caption)


def heat_map(study: Study, block: pd.DataFrame) -> Plot:
    """Mean time and successes for each strategy and backend."""
    data = backend_matrix(block)
    data["label"] = [
        f"{r.seconds:.2g} s{'*' * r.charged}\n{r.solved}/{r.attempted}" for r in data.itertuples()
    ]
    order = data["strategy"].unique(), data["backend"].unique()
    seconds, labels = (
        data.pivot(index="strategy", columns="backend", values=column).loc[order]
        for column in ("seconds", "label")
    )
    kinds = data.groupby("strategy")["kind"].first()
    margin = 2.9 + 0.08 * min(max(len(short(name)) for name in order[0]), 70)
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
        yticklabels=[f"{short(name)} ({kinds[name]})" for name in order[0]],
        cbar_kws={"label": "seconds"},
    )
    axes.tick_params(labelrotation=0)
    axes.grid(False)
    axes.set_title("Strategy by backend")
    caption = (
        f"Geometric mean time, shifted by {SHIFT:g} s, and instances solved, on {scope(block)}. "
        f"In a mean with a star, unsolved instances count as the time limit. {study.goal}"
        f"{caveat(block)}"
    )
    return Plot(figure, data.drop(columns="label"), caption)


def time_split(block: pd.DataFrame) -> Plot:
    """Where each solver's time goes."""
    columns = [f"{part}_seconds" for part in _PARTS]
    data = block.groupby("solver")[columns].sum().sort_index(ascending=False)
    shares = data.div(data.sum(axis=1), axis=0).fillna(0.0)
    figure, (axes,) = canvas(10.5, 1.0 + 0.27 * len(data))
    places, left = np.arange(len(data)), np.zeros(len(data))
    for column, tone in zip(columns, _PARTS.values(), strict=True):
        axes.barh(places, 100 * shares[column], left=left, color=tone)
        left += 100 * shares[column].to_numpy()
    kinds = dict(zip(block["solver"], block["kind"], strict=True))
    axes.set_yticks(places, [f"{short(name, 90)} ({kinds[name]})" for name in data.index])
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
