import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import spcabench
from spcabench.registry.portable import Portable
from spcabench.registry.resolving import resolve
from spcabench.runner.attempt import CellRunner
from spcabench.runner.cell import Cell
from spcabench.strategies.rivals import cvxpy_nlp

pytest.importorskip("unopy")

SOLVERS = ["uno", "uno_ipm", *["ipopt"] * bool(find_spec("cyipopt"))]
UNO = "cvxpy-nlp[solver=uno]"

CHAIN = """
import cvxpy as cp, spcabench
x = cp.Variable(100, value=[0.0] * 100)
chain = cp.Problem(cp.Minimize(cp.sum_squares(x)), [x[1:] - x[:-1] == 1])
print(spcabench.solve(chain, "cvxpy-nlp[solver=uno]").status)
"""


def outside_disc(start=(0.2, 0.3)):
    """The nearest point to (0.5, 0) outside the unit disc is (1, 0)."""
    x = cp.Variable(2, value=np.array(start))
    return cp.Problem(cp.Minimize(cp.sum_squares(x - [0.5, 0])), [cp.sum_squares(x) >= 1]), x


@pytest.mark.parametrize("solver", SOLVERS)
def test_it_solves_in_silence(solver, capfd):
    problem, x = outside_disc()
    Path("ipopt.opt").write_text("max_iter 1\n")
    solution = spcabench.solve(problem, f"cvxpy-nlp[solver={solver}]")
    assert solution.status == "converged" and solution.row["claimed"]
    assert x.value == pytest.approx([1, 0], abs=1e-5)
    assert solution.row["inner_solver"] == f"{solver} through cvxpy"
    assert (solution.row["inner_iterations"] > 1) == (solver != "ipopt")
    assert capfd.readouterr() == ("", "")


def test_what_fortran_prints_does_not_reach_a_file():
    """On this chain Uno's QP solver runs out of workspace, and says so."""
    with open("out", "wb") as out:
        subprocess.run([sys.executable, "-c", CHAIN], stdout=out, stderr=out, check=True)
    assert Path("out").read_text() == "converged\n"


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_maximum_on_a_bound_passes_the_check(solver):
    x = cp.Variable(2, bounds=[0, 1], value=[0.3, 0.6])
    problem = cp.Problem(cp.Maximize(cp.sum_squares(x - [0.9, 0.1])))
    solution = spcabench.solve(problem, f"cvxpy-nlp[solver={solver}]")
    assert (solution.status, solution.objective) == ("converged", pytest.approx(1.62))


@pytest.mark.parametrize("start", [0, 1, 2])
def test_it_solves_from_the_start_that_spca_gets(start, monkeypatch):
    problem, given, solve = resolve(outside_disc()[0]), [], cp.Problem.solve
    ours = CellRunner().run(
        Cell(problem, Portable("spca-penalty"), Portable("clarabel"), start=start)
    )

    def spy(model, **options):
        given.append(model.variables()[0].value.tolist())
        return solve(model, **options)

    monkeypatch.setattr(cp.Problem, "solve", spy)
    CellRunner().run(Cell(problem, Portable(UNO), start=start))
    assert given[-1] == ours.steps[0].point


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_limits_reach_the_solver(solver):
    row = spcabench.solve(outside_disc()[0], f"cvxpy-nlp[solver={solver},max_iterations=2]").row
    assert not row["claimed"] and "user_limit" in row["message"]
    problem, _ = outside_disc()
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(nlp=True, **cvxpy_nlp._options(solver, 1e-6, 100, seconds=1e-12))
    assert problem.status == "user_limit"


def test_without_a_feasible_point_the_variables_keep_their_values():
    problem, x = outside_disc()
    boxed = cp.Problem(problem.objective, [*problem.constraints, cp.abs(x) <= 0.5])
    solution = spcabench.solve(boxed, UNO)
    assert solution.status == "infeasible" and solution.x is None
    assert x.value.tolist() == [0.2, 0.3] and boxed.status is None


def test_a_breakdown_is_the_methods_own(monkeypatch):
    def broken(*_, **__):
        raise cp.SolverError

    cvxpy_nlp.CvxpyNlp(solver="uno").prepare()
    monkeypatch.setattr(cp.Problem, "solve", broken)
    row = spcabench.solve(outside_disc()[0], UNO).row
    assert (row["status"], row["cause"]) == ("failed", "method")


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        ("bar10", "stated as a cvxpy.Problem"),
        ("path-planning", "not DNLP"),
        ("covariance-estimation", "no PSD variables"),
    ],
)
def test_what_it_refuses_is_skipped_with_the_reason(problem, reason):
    solution = spcabench.solve(problem, "cvxpy-nlp")
    assert solution.status == "skipped" and reason in solution.message


def test_it_says_what_to_install(monkeypatch):
    problem, _ = outside_disc()
    monkeypatch.setitem(sys.modules, "cyipopt", None)
    assert spcabench.solve(problem, "cvxpy-nlp").row["inner_solver"] == "uno through cvxpy"
    assert "conda-forge cyipopt" in spcabench.solve(problem, "cvxpy-nlp[solver=ipopt]").message
    monkeypatch.setitem(sys.modules, "unopy", None)
    assert "pip install unopy" in spcabench.solve(problem, "cvxpy-nlp").message
