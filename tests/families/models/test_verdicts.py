"""Inputs on which a verdict, a message or a refusal is easy to get wrong."""

import cvxpy as cp
import numpy as np
import pytest

from spcabench import (
    GeneralProblem,
    InputError,
    Nonconvex,
    difference,
    product,
    register_strategy,
    solve,
)
from spcabench.families.models.model.functions import Functions


def verdict_at_start(problem):
    @register_strategy("stay")
    def stay(task):
        yield task.start.x

    return solve(problem, "stay")


def outcome(solution):
    return solution.status, pytest.approx(solution.objective, rel=1e-6, abs=1e-6)


def test_a_parameter_counts_as_it_stands_at_the_solve():
    x, floor = cp.Variable(2), cp.Parameter(value=1.5)
    outside = difference(1, cp.sum_squares(x))
    problem = GeneralProblem(
        x, cp.sum_squares(x), constraints=[x[0] >= floor], nonconvex=[outside], start=[5, 5]
    )
    for floor.value in (1.5, 2.0):
        assert outcome(solve(problem)) == ("converged", floor.value**2)


def test_a_complex_equality_is_two_real_ones():
    x = cp.Variable(3)
    gain = np.array([1, 1j, 0]) @ x == 1 + 2j
    problem = GeneralProblem(
        x, cp.sum_squares(x), constraints=[gain], nonconvex=[], start=[1, 2, 1]
    )
    assert outcome(solve(problem)) == outcome(solve(problem, "slsqp")) == ("converged", 5)


def test_a_fault_in_the_reading_cannot_pass_the_check(monkeypatch):
    read = Functions.__init__

    def misread(self, statement):
        read(self, statement)
        self.output_constants[1:] -= 0.5

    monkeypatch.setattr(Functions, "__init__", misread)
    x = cp.Variable(2)
    solution = solve(cp.Problem(cp.Minimize(cp.norm(x)), [x >= -5, cp.norm(x) >= 1]))
    assert (solution.status, solution.violation) == ("infeasible", pytest.approx(0.5))
    assert "constraints[1]" in solution.message


@pytest.mark.parametrize("strategy", ["spca-exact", "fdipa", "slsqp"])
def test_a_maximum_with_a_broadcast_argument(strategy):
    x = cp.Variable((2, 3))
    cost = cp.sum(cp.maximum(x, x[0])) + cp.sum_squares(x - np.array([[5, 4, 3], [1, 1, 0.5]]))
    cap, start = product(x[0, 0], x[0, 1], 100), [[2, 2, 2], [0.5, 0.5, 0.5]]
    problem = GeneralProblem(x, cost, constraints=[x >= 0.01], nonconvex=[cap], start=start)
    assert outcome(solve(problem, strategy)) == ("converged", 21)


def test_entries_above_the_diagonal():
    x = cp.Variable((3, 3))
    problem = GeneralProblem(
        x, cp.sum_squares(x - 2), constraints=[cp.upper_tri(x) <= 1], nonconvex=[], start=np.eye(3)
    )
    assert outcome(solve(problem)) == ("converged", 3)
    caps = cp.upper_tri(x) - np.array([[0], [1], [2]]) <= 0  # cvxpy's value of this is 3 by 3.
    assert outcome(solve(cp.Problem(cp.Minimize(cp.sum_squares(x - 2)), [caps]))) == (
        "converged",
        5,
    )


@pytest.mark.parametrize(
    "kink", [cp.abs, cp.norm, cp.norm_inf, lambda e: cp.sum_largest(cp.abs(e), 1)]
)
@pytest.mark.parametrize("bounds", [[-1, 1], [0, 1], [-1, 0]])
def test_no_convergence_at_a_kink_from_which_a_direction_improves(kink, bounds):
    x = cp.Variable(1, bounds=bounds, value=[0.0])
    problem = cp.Problem(cp.Maximize(cp.sum(kink(x))))
    stayed = verdict_at_start(problem)
    assert stayed.status == "stalled" and "can still improve" in stayed.message
    assert outcome(solve(problem)) == ("converged", 1)


@pytest.mark.parametrize(("sign", "status"), [(1, "converged"), (-1, "stalled")])
def test_a_kink_in_a_plain_function(sign, status):
    x = cp.Variable(2)
    roof = Nonconvex(
        lambda x: sign * abs(x[0]) - x[1], lambda x, y: cp.abs(x[0]) - x[1] + y, lambda x: 0.0
    )
    problem = GeneralProblem(x, x[1], nonconvex=[roof], start=[0, 0])
    assert verdict_at_start(problem).status == status


def test_a_wrong_gradient_cannot_make_a_point_stationary():
    x = cp.Variable(2)
    slope = Nonconvex(
        lambda x: x[0] - x[1], lambda x, y: x[0] - x[1], np.copy, lambda x: np.array([0.0, -1.0])
    )
    problem = GeneralProblem(x, x[1], nonconvex=[slope], start=[0, 0])
    assert verdict_at_start(problem).status == "stalled"


@pytest.mark.parametrize("outer", [cp.sum_squares, cp.norm])
@pytest.mark.parametrize(("x0", "status"), [([1, 0], "stalled"), ([0.6, 0.8], "converged")])
def test_a_circle_given_as_two_sides_is_judged_along_the_circle(outer, x0, status):
    x = cp.Variable(2, value=x0)
    cost = cp.Minimize(cp.sum_squares(x - [0.3, 0.4]) / 100)
    problem = cp.Problem(cost, [outer(x) <= 1, cp.sum_squares(x) >= 1])
    assert verdict_at_start(problem).status == status


@pytest.mark.parametrize(
    "cost", [lambda x: cp.abs(x - 2e6), lambda x: 1e9 + (x - 1) ** 2, lambda x: cp.log(x + 1e-19)]
)
def test_the_size_of_the_objective_hides_no_slope(cost):
    x = cp.Variable(value=1e-19)
    assert verdict_at_start(cp.Problem(cp.Minimize(cost(x)))).status == "stalled"


@pytest.mark.parametrize("steps", [10, 60])
def test_the_optimum_of_a_one_norm_is_converged(steps):
    x, h = cp.Variable((steps, 3)), 5 / steps
    p, v, u = x.T
    rules = [p[0] == 1, p[-1] == 2, v[0] == 0, v[-1] == 0, cp.abs(u) <= 1]
    rules += [p[1:] == p[:-1] + h * v[:-1], v[1:] == v[:-1] + h * u[:-1]]
    best = cp.Problem(cp.Minimize(cp.norm1(u)), rules).solve(solver="CLARABEL")
    away = [difference(0.01, cp.square(p))]
    problem = GeneralProblem(
        x, cp.norm1(u), constraints=rules, nonconvex=away, start=np.ones(x.shape)
    )
    assert outcome(solve(problem)) == outcome(solve(problem, "spca-exact")) == ("converged", best)


@pytest.mark.parametrize("strategy", [None, "spca-exact"])
@pytest.mark.parametrize("at_truth", [False, True])
def test_roots_on_the_edge_of_their_domain(strategy, at_truth):
    sensing, truth = np.random.default_rng(0).normal(size=(12, 20)), np.r_[1, 4, 9, np.zeros(17)]
    v = cp.Variable(21)
    x, total = v[:20], v[20]
    problem = GeneralProblem(
        v,
        total,
        constraints=[x >= 0, sensing @ x == sensing @ truth],
        nonconvex=[difference(-total, -cp.sum(cp.sqrt(x)))],
        start=np.r_[truth if at_truth else np.ones(20), 100],
    )
    assert outcome(solve(problem, strategy)) == ("converged", 6)


def test_equalities_written_as_two_inequalities():
    x, b = cp.Variable(2), cp.Variable(3)
    disc, outside = cp.sum_squares(x) <= 1, difference(1, cp.sum_squares(x))
    cost = cp.sum_squares(x - [0.3, 0.4])
    circle = GeneralProblem(x, cost, constraints=[disc], nonconvex=[outside], start=[1, 0])
    assert outcome(solve(circle)) == ("converged", 0.25)
    signs = GeneralProblem(
        b,
        cp.sum_squares(b - [0.9, -0.8, 0.7]),
        constraints=[b >= -1, b <= 1],
        nonconvex=[difference(1, cp.square(b))],
        start=[-0.1, 0.1, -0.1],
    )
    assert outcome(solve(signs)) == ("converged", 0.14)


def test_no_message_blames_a_gradient_that_nobody_gave():
    rng, x = np.random.default_rng(0), cp.Variable(10)
    outside = Nonconvex(
        lambda x: 1 - np.linalg.norm(x), lambda x, y: 1 - y @ x, lambda x: x / np.linalg.norm(x)
    )
    problem = GeneralProblem(
        x,
        cp.norm(rng.normal(size=(10, 10)) @ x),
        constraints=[cp.norm1(x) <= 2],
        nonconvex=[outside],
        start=rng.normal(size=10),
    )
    solution = solve(problem, "spca-fast[max_iterations=30]")
    assert solution.status in ("stalled", "iteration_limit") and "gradient" not in solution.message


def test_refusals():
    x, y = cp.Variable(2), cp.Variable(2)
    for nonconvex in (difference(1, cp.norm(x - y)), product(x[0], x[1], y[0])):
        with pytest.raises(InputError, match=r"nonconvex\[0\] uses a second variable"):
            GeneralProblem(x, cp.norm(x), nonconvex=[nonconvex], start=[2, 1])
    with pytest.raises(InputError, match="not integer"):
        GeneralProblem(n := cp.Variable(2, integer=[(0,)]), cp.norm(n), nonconvex=[], start=[1, 1])
