"""The default for cvxpy problems against dccp, from the same ten starts; and the time limit."""

import contextlib
from time import perf_counter

import numpy as np
import pandas as pd
import pytest

import spcabench
from spcabench.core.status import FEASIBILITY
from spcabench.families.models.collection import COLLECTION
from spcabench.registry.portable import Portable
from spcabench.registry.resolving import resolve
from spcabench.runner.cell import Cell
from spcabench.runner.workers.supervisor import Supervisor

SAME = 1e-5
"""Objectives within this share (of at least 1) are equally good: dccp stops at such a gain."""
LARGE = [
    "circle-packing[size=60]",
    "path-planning[size=600]",
    "collision-avoidance[size=300,vehicles=5]",
    "sparse-recovery[size=800]",
    "phase-retrieval[size=80]",
    "boolean-least-squares[size=400]",
    "filter-design[size=80]",
    "sparse-singular-vector[size=600]",
    "covariance-estimation[size=20]",
    "trimmed-regression[size=1500]",
    "power-control[size=300]",
    "bimatrix-game[size=200]",
    "nonnegative-factors[size=40]",
]


def default():
    return spcabench.solve("power-control[size=2]").row["strategy"]


def side_by_side(rows):
    """One problem's figures. dccp is credited with any feasible point, the default if converged."""
    ours, theirs = (rows[rows["rival"] == rival].set_index("start") for rival in (False, True))
    sign = -1 if rows["maximize"].any() else 1
    own = sign * ours["objective"].where(ours["status"] == "converged")
    other = sign * theirs["objective"].where(theirs["violation"] <= FEASIBILITY)
    slack, both = SAME * max(abs(other.min()), 1), own.notna() & other.notna()
    # The median leaves out the starts on which dccp spends all its iterations on no answer.
    seconds = [part.loc[both, "seconds"].median() for part in (ours, theirs)]
    checked = [part.loc[both].eval("seconds + check_seconds").median() for part in (ours, theirs)]
    return {
        "solved": own.count(),
        "dccp solved": other.count(),
        "best": sign * own.min(),
        "dccp best": sign * other.min(),
        "as good": own.min() <= other.min() + slack if other.count() else None,
        "better starts": (own.fillna(np.inf) < other.fillna(np.inf) - slack).sum(),
        "worse starts": (own.fillna(np.inf) > other.fillna(np.inf) + slack).sum(),
        "seconds": seconds[0],
        "dccp seconds": seconds[1],
        "ratio": seconds[1] / seconds[0],
        "ratio with checks": checked[1] / checked[0],
        "building": ours["build_seconds"].sum() / ours["seconds"].sum(),
    }


@pytest.mark.parametrize("rival", ["dccp", "dccp[mu=1.2,tau=0.005]"], ids=["tuned", "shipped"])
def test_against_dccp(benchmark, show, rival):
    """Once with the best penalty that we found for dccp, and once with the one that it ships."""
    pytest.importorskip("dccp")
    plan = {
        "problems": list(COLLECTION),
        "strategies": [default(), rival],
        "backends": ["clarabel"],
    }
    rows = benchmark.pedantic(
        lambda: spcabench.run(**plan, starts=10, time_limit=20, jobs=1, out="out"), rounds=1
    )
    assert len(rows) == 20 * len(COLLECTION) and not (rows["cause"] == "error").any()
    first = spcabench.load_history("out").query("iteration == 0")
    assert (first.groupby(["problem", "start"])["objective"].nunique() == 1).all()
    groups = rows.assign(rival=rows["strategy"] == rival).groupby("problem", sort=False)
    table = pd.DataFrame({name: side_by_side(group) for name, group in groups}).T.infer_objects()
    show(
        f"{default()} and {rival}", "\n" + table.to_string(float_format="{:.6g}".format, na_rep="-")
    )
    shared = table[table["dccp solved"] > 0].astype({"as good": bool})
    show("1. at least as good where dccp solves", f"{shared['as good'].sum()} of {len(shared)}")
    show("1. worse on", ", ".join(shared.index[~shared["as good"]]) or "none")
    alone = table.index[(table["dccp solved"] == 0) & (table["solved"] > 0)]
    show("1. solved, and not by dccp", ", ".join(alone) or "none")
    for column in ("ratio", "ratio with checks"):
        mean = spcabench.shifted_geometric_mean(shared[column].dropna(), 0)
        show(f"2. dccp's time over the default's, geometric mean ({column})", f"{mean:.2f}")


def overrun(supervisor, name, limit):
    """The wall time past the limit is taken from outside, so a row cannot understate it."""
    starts = []
    cell = Cell(resolve(name), Portable(default()), Portable("clarabel"), time_limit=limit)
    record = supervisor.run(cell, lambda step, *_: starts.append(perf_counter() - step.seconds))
    past, row = perf_counter() - starts[0] - limit, record["row"]
    return name, limit, row["status"], record["x"] is not None, row["check_seconds"], past


def test_the_check_keeps_the_time_limit(benchmark, show):
    with contextlib.closing(Supervisor()) as supervisor:
        cases = [(supervisor, name, limit) for name in LARGE for limit in (0.5, 3)]
        rows = benchmark.pedantic(lambda: [overrun(*case) for case in cases], rounds=1)
    columns = ["problem", "limit", "status", "has a point", "check", "past the limit"]
    table = pd.DataFrame(rows, columns=columns)
    cut_short = table["has a point"] & (table["status"] == "time_limit")
    assert cut_short.any() and not (table["status"] == "skipped").any()
    show("large problems", "\n" + table.to_string(float_format="{:.3g}".format, index=False))
    kept = table["past the limit"] <= np.maximum(1, table["limit"] / 10)
    show("3. runs within a second or a tenth of their limit", f"{kept.sum()} of {len(table)}")
    show("3. runs that met their limit with a point to check", int(cut_short.sum()))
    show("3. the most seconds past a limit, check included", f"{table['past the limit'].max():.2f}")
