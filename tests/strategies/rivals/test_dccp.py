import sys

import cvxpy as cp
import numpy as np
import pytest

import spcabench
from spcabench.registry.portable import Portable
from spcabench.registry.resolving import resolve
from spcabench.runner.attempt import CellRunner
from spcabench.runner.cell import Cell

pytest.importorskip("dccp")


def outside_disc(start=(0.2, 0.3)):
    """The nearest point to (0.5, 0) outside the unit disc is (1, 0)."""
    x = cp.Variable(2, value=np.array(start))
    return cp.Problem(cp.Minimize(cp.norm(x - [0.5, 0])), [cp.norm(x) >= 1]), x


def trace_of(problem, strategy, start=0):
    return CellRunner().run(
        Cell(resolve(problem), Portable(strategy), Portable("clarabel"), start=start)
    )


@pytest.mark.parametrize("backend", ["clarabel", "scs", "cvxpy/clarabel"])
def test_it_solves_on_the_named_solver(backend):
    problem, x = outside_disc()
    solution = spcabench.solve(problem, "dccp", backend)
    assert solution.status == "converged" and solution.row["claimed"]
    assert x.value == pytest.approx([1, 0], abs=1e-2)
    assert solution.row["inner_solver"] == backend.removeprefix("cvxpy/") + " through cvxpy"
    assert solution.row["inner_solves"] == solution.iterations
    assert 0 < solution.row["solve_seconds"] < solution.seconds


def test_the_history_is_that_of_the_package_on_its_own():
    trace = trace_of(outside_disc()[0], "dccp[tau=2,max_iterations=3]")
    assert trace.ending == "iteration_limit" and len(trace.steps) == 4
    for iteration, step in enumerate(trace.steps[1:]):
        problem, x = outside_disc()
        problem.solve(method="dccp", tau_ini=2, mu=1.5, max_iter=iteration, solver=cp.CLARABEL)
        assert step.point == pytest.approx(x.value, abs=1e-3)


@pytest.mark.parametrize("start", [0, 1])
def test_it_gets_the_raw_start_that_spca_gets(start):
    problem = "circle-packing[size=3]"
    ours, theirs = (trace_of(problem, s, start).steps[0] for s in ("spca-penalty", "dccp"))
    assert (ours.objective, ours.violation) == (theirs.objective, theirs.violation)
    assert theirs.violation > 0


def test_a_maximization_and_a_semidefinite_variable():
    x = cp.Variable(2, value=[0.3, 0.1])
    farthest = spcabench.solve(cp.Problem(cp.Maximize(cp.norm(x)), [cp.abs(x) <= 1]), "dccp")
    assert farthest.objective == pytest.approx(2**0.5)
    covariance = spcabench.solve("covariance-estimation[size=4]", "dccp")
    assert covariance.gap == pytest.approx(0, abs=1e-4)


def test_without_a_feasible_iterate_the_variables_keep_their_values():
    problem, x = outside_disc()
    boxed = cp.Problem(problem.objective, [*problem.constraints, cp.abs(x) <= 0.5])
    solution = spcabench.solve(boxed, "dccp[max_iterations=5]")
    assert solution.x is None and solution.status != "converged"
    assert x.value.tolist() == [0.2, 0.3] and boxed.status is None


def test_a_breakdown_is_the_methods_own():
    problem, x = outside_disc()
    empty = cp.Problem(problem.objective, [*problem.constraints, cp.norm(x - 5) <= 1, sum(x) <= 0])
    row = spcabench.solve(empty, "dccp").row
    assert (row["status"], row["cause"]) == ("failed", "method") and "infeasible" in row["message"]
    at_the_kink = spcabench.solve(outside_disc((0.0, 0.0))[0], "dccp").row
    assert (at_the_kink["status"], at_the_kink["cause"]) == ("failed", "method")


def test_what_it_refuses_is_skipped_with_the_reason(monkeypatch):
    x, scale = cp.Variable(2), cp.Parameter(value=2.0)
    for problem, backend, reason in [
        ("bar10", None, "stated as a cvxpy.Problem"),
        ("power-control", None, "product of variables"),
        (cp.Problem(cp.Minimize(cp.norm(x))), None, "convex problems"),
        (cp.Problem(cp.Minimize(cp.norm(x)), [cp.norm(x - scale) >= 9]), None, "parameters"),
        (outside_disc()[0], "structured", "solver cvxpy knows"),
    ]:
        solution = spcabench.solve(problem, "dccp", backend)
        assert solution.status == "skipped" and reason in solution.message
    monkeypatch.setitem(sys.modules, "dccp", None)
    assert "pip install dccp" in spcabench.solve("path-planning", "dccp").message


def test_bad_options_are_refused():
    with pytest.raises(spcabench.InputError, match="mu at least 1"):
        spcabench.solve("path-planning", "dccp[mu=0.5]")
