"""The default for cvxpy problems against `solve(nlp=True)`, on cvxpy's own NLP tests.

The rows and `table.csv` stay in `.pytest_cache/d/`. A second run resumes; `--cache-clear` does not.
"""

import pickle
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from cvxpy.atoms.affine.affine_atom import AffAtom

from spcabench.core.digest import digest
from spcabench.core.status import FEASIBILITY
from spcabench.families.models.cvxpy_problem import CvxpyProblem
from spcabench.families.models.expressions import flat, reserve_ids
from spcabench.registry.names import BACKENDS, STRATEGIES
from spcabench.registry.portable import Portable
from spcabench.registry.resolving import resolve
from spcabench.runner.cell import Cell
from spcabench.runner.running import Job

HERE = Path(__file__).parent
OURS = "spca-penalty"
PEERS = ["uno", "uno_ipm", *["ipopt"] * bool(find_spec("cyipopt"))]
SECONDS, MEMORY, REPEATS = 10.0, 2e9, 5
SAME = 1e-5
"""Objectives within this share (of at least 1) are equally good."""


def harvest(folder):
    """The pickled problems by name."""
    if not (file := folder / "problems.pkl").exists():
        command = [sys.executable, "-B", "-O", HERE / "nlp_harvest.py", file]
        subprocess.run(command, check=True, capture_output=True)
    reserve_ids(10**7)
    return pickle.loads(file.read_bytes())


def terms(expression):
    """The sum of the sizes of an expression's terms."""
    if not isinstance(expression, AffAtom):
        return abs(expression.value)
    return abs(expression.numeric([terms(part) for part in expression.args]))


def feasible(problem):
    """Whether cvxpy's own `violation()` passes the values in the variables."""
    bounds = [bound for variable in problem.variables() for bound in variable.domain]
    return all(
        (flat(c.violation()) <= FEASIBILITY * np.maximum(flat(terms(c.expr)), 0.01)).all()
        for c in [*problem.constraints, *bounds]
    )


def from_record(record, pickled, solver):
    row, problem = record["row"], pickle.loads(pickled)
    found = {key: row[key] for key in ("status", "claimed", "objective", "seconds", "message")}
    if row["status"] == "converged":
        CvxpyProblem(problem).deliver(np.array(record["x"]))
        found["feasible"] = feasible(problem)
        if solver != OURS:  # Our look at the start is no part of what a user waits for.
            found["seconds"] = row["solve_seconds"] - record["history"]["seconds"][0]
    return found


def measure(problems, folder):
    """A row for each solver and problem. The solvers take turns, and so share any drift."""
    methods = {OURS: (Portable.pack(STRATEGIES, OURS), Portable.pack(BACKENDS, "clarabel"))}
    methods |= {peer: (Portable.pack(STRATEGIES, f"cvxpy-nlp[solver={peer}]"),) for peer in PEERS}
    limits = {"time_limit": SECONDS, "memory_limit": MEMORY, "repeats": REPEATS}
    cells, rows = [], {}
    for name, pickled in problems.items():
        resolved = replace(resolve(pickle.loads(pickled)), name=name).sealed()
        # The digest of a problem that has been read differs from one run to the next.
        resolved = replace(resolved, portable=replace(resolved.portable, code=digest(pickled)))
        cells += [Cell(resolved, *method, **limits) for method in methods.values()]
    solvers = {method[0].spec: solver for solver, method in methods.items()}
    for _, record in Job("nlp", cells, jobs=1).execute(folder / "run", bound=False).records:
        solver, name = solvers[record["row"]["strategy"]], record["row"]["problem"]
        rows[solver, name] = from_record(record, problems[name], solver)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["solver", "name"])
    return table.sort_index()


def geometric_mean(ratios):
    """With the 95% interval of a bootstrap over the problems."""
    logs = np.log(ratios.to_numpy())
    means = np.random.default_rng(0).choice(logs, (10_000, logs.size)).mean(axis=1)
    low, high = np.exp(np.percentile(means, [2.5, 97.5]))
    return f"{np.exp(logs.mean()):.2f} ({low:.2f} to {high:.2f}) on {logs.size} problems"


def names(mask):
    return ", ".join(mask.index[mask]) or "none"


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_against_nlp(benchmark, show, cache):
    pytest.importorskip("unopy")
    problems = harvest(folder := cache.mkdir(f"nlp-{cp.__version__}"))
    table = benchmark.pedantic(lambda: measure(problems, folder), rounds=1)
    table.to_csv(folder / "table.csv")
    assert len(problems) > 200 and len(table) == len(problems) * (1 + len(PEERS))
    models = pd.Series({name: pickle.loads(pickled) for name, pickled in problems.items()})
    sign = models.map(lambda model: -1 if isinstance(model.objective, cp.Maximize) else 1)
    solved = table["status"].unstack("solver") == "converged"
    value = table["objective"].unstack("solver").where(solved).mul(sign, axis=0)
    seconds, ours = table["seconds"].unstack("solver").where(solved), table.loc[OURS]

    def behind(own, other):
        return own > other + SAME * other.abs().clip(lower=1)

    show("problems", len(problems))
    for solver in [OURS, *PEERS]:
        rows, done = table.loc[solver], solved[solver]
        best = done & ~behind(value[solver], value.min(axis=1))
        counts = done.sum(), rows["claimed"].eq(True).sum(), best.sum()
        show(f"{solver}: solved, claimed, at the best value of all", "{}, {}, {}".format(*counts))
        missed = rows.loc[~done, ["status", "claimed", "message"]].fillna("")
        show(f"{solver}: not solved", "\n" + missed.to_string(max_colwidth=70))
    for peer in PEERS:
        both, worse = solved[OURS] & solved[peer], behind(value[OURS], value[peer])
        show(f"1. solved, ours and {peer}", f"{solved[OURS].sum()} and {solved[peer].sum()}")
        matched, beaten = (both & ~worse).sum(), behind(value[peer], value[OURS]).sum()
        show(f"1. {peer}'s value matched or beaten", f"{matched}, of which beaten {beaten}")
        show(f"1. worse than {peer} on", names(worse))
        show(f"3. our time over {peer}'s", geometric_mean((seconds[OURS] / seconds[peer])[both]))
    theirs = value[PEERS].min(axis=1)
    convex = models.map(lambda model: model.is_dcp()).sort_index()
    denied = (ours["status"] == "infeasible") | ours["message"].str.contains("unbounded", na=False)
    show("2. converged, yet infeasible to cvxpy", names(ours["feasible"].eq(False)))
    show("2. converged, yet worse on a convex problem", names(convex & behind(value[OURS], theirs)))
    show("2. called infeasible or unbounded, yet solved by a peer", names(denied & theirs.notna()))
