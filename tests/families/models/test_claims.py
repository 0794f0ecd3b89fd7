"""Infeasible, unbounded and minimum are said only on evidence from the original problem."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from spcabench import register_backend, register_strategy, solve
from spcabench.backends.clarabel import Clarabel
from spcabench.core.programs.certificate import empty_radius
from spcabench.core.programs.conic import ConicSettings
from spcabench.families.models.cvxpy_problem import CvxpyProblem

CONTRADICTIONS = {
    "linear": lambda x, k: [cp.sum(x) <= k, cp.sum(x) >= 2 * k + x[0], x >= 0],
    "second order": lambda x, k: [cp.norm(x) <= k, cp.sum(x) >= 1.5 * k],
    "exponential": lambda x, k: [cp.sum(cp.exp(x / k)) <= 2, cp.sum(x) >= k],
    "power": lambda x, k: [cp.PowCone3D(x[0], x[1], k, 0.3), cp.sum(x) <= k],
    "semidefinite": lambda x, k: [cp.bmat([[x[0], k], [k, x[1]]]) >> 0, cp.sum(x) <= k],
}


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("name", CONTRADICTIONS)
def test_a_contradiction_is_certified(name, unit):
    x = cp.Variable(2)
    solution = solve(cp.Problem(cp.Minimize(x[0]), CONTRADICTIONS[name](x, unit)))
    assert solution.status == "infeasible" and "admit no point" in solution.message


@pytest.mark.parametrize("name", CONTRADICTIONS)
def test_no_multipliers_prove_more_than_is_true(name):
    """Without its last constraint each problem has a point, which no radius may exceed."""
    x, rng = cp.Variable(2), np.random.default_rng(0)
    problem = CvxpyProblem(cp.Problem(cp.Minimize(x[0]), CONTRADICTIONS[name](x, 1.0)[:-1]))
    program = problem.convex_part(problem.evaluate(problem.start())).program
    solved = Clarabel().solve(program, ConicSettings())
    null = np.linalg.svd(program.matrix.toarray())[0][:, program.cost.size :]
    assert solved.status == "optimal" and null.size
    for _ in range(200):
        forged = replace(solved, dual=null @ rng.normal(size=null.shape[1]))
        assert empty_radius(program, forged) <= np.abs(solved.x).max()


@pytest.mark.parametrize("claim", ["infeasible", "unbounded"])
def test_a_backends_word_is_no_evidence(claim):
    @register_backend("liar")
    class Liar(Clarabel):
        def solve(self, program, settings):
            return replace(super().solve(program, settings), status=claim)

    x = cp.Variable(2, bounds=[-5, 5], value=[0.0, 0.0])
    solution = solve(cp.Problem(cp.Minimize(cp.norm(x)), [cp.sum(x) >= 1]), backend="liar")
    assert "admit no point" not in solution.message and "unbounded:" not in solution.message


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_unbounded_is_shown_by_a_ray_of_feasible_points(unit):
    x = cp.Variable(2, nonneg=True)
    solution = solve(cp.Problem(cp.Maximize(x[0]), [x[0] * x[1] >= unit**2, x[0] - x[1] == unit]))
    assert solution.status == "failed" and "the problem is unbounded" in solution.message


def stationary_starts():
    x, box = cp.Variable(2, value=[0.0, 0.0]), cp.Variable(3, bounds=[-1, 1], value=np.zeros(3))
    equal, corner = (
        cp.Variable(2, nonneg=True, value=[1.0, 1.0]),
        cp.Variable(2, bounds=[0, 1], value=[0.0, 0.0]),
    )
    top = cp.Variable(2, value=[0.0, 1.0])
    return {
        "maximum": (cp.sum(cp.sqrt(equal)), [cp.sum(equal) == 2], 2**0.5),
        "saddle": ((x[0] ** 2 - 1) ** 2 + x[1] ** 2, [], 0),
        "third order": (box[0] * box[1] * box[2], [], -1),
        "corner": (-corner[0] * corner[1], [], -1),
        "top of a circle": (top[1], [cp.sum_squares(top) == 1], -1),
    }


@pytest.mark.parametrize("name", stationary_starts())
def test_the_default_moves_on_and_the_check_tells_of_one_that_stays(name):
    @register_strategy("stay", any_start=True)
    def stay(task):
        yield task.start.x

    for strategy in ("stay", None):
        cost, rules, best = stationary_starts()[name]
        solution = solve(cp.Problem(cp.Minimize(cost), rules), strategy)
        assert (solution.status, solution.row["saddle"]) == ("converged", bool(strategy))
        assert ("no minimum" in solution.message) == bool(strategy)
    assert solution.objective == pytest.approx(best, abs=1e-7)


def test_a_deeper_valley_elsewhere_does_not_make_a_minimum_stalled():
    @register_strategy("stay", any_start=True)
    def stay(task):
        yield task.start.x

    for start in np.pi * np.arange(1, 20, 2):
        x = cp.Variable(value=start + np.arcsin(0.1) - 1e-9)
        assert solve(cp.Problem(cp.Minimize(cp.nlp.cos(x) - x / 10)), "stay").status == "converged"
