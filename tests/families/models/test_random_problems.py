"""Random compositions of atoms, against cvxpy's own answer."""

import warnings

import cvxpy as cp
import numpy as np
import pytest

from spcabench import solve

CONVEX = [
    cp.abs,
    cp.square,
    cp.pos,
    cp.exp,
    cp.logistic,
    cp.norm1,
    cp.norm_inf,
    cp.sum_squares,
    cp.max,
    cp.log_sum_exp,
    cp.sigma_max,
    cp.normNuc,
    cp.cummax,
    lambda e: cp.huber(e, 0.5),
    lambda e: cp.norm(e, "fro"),
    lambda e: cp.norm(e, 2, axis=0),
    lambda e: cp.pnorm(e, 3),
    lambda e: cp.power(e, 4),
    lambda e: cp.power(e + 3, 1.5, approx=False),
    lambda e: cp.maximum(e, e[0]),
    lambda e: cp.max(e, axis=1),
    lambda e: cp.sum_largest(e, 2),
    lambda e: cp.inv_pos(e + 3),
    lambda e: cp.kl_div(e + 3, e[0, 0] + 4),
    lambda e: cp.rel_entr(e[1, 1] + 3, e + 4),
    lambda e: cp.quad_over_lin(e[0], e[1, 0] + 3),
    lambda e: cp.quad_form(e[0], np.eye(3) + 0.5),
    lambda e: cp.lambda_max(e[:, :2] + e[:, :2].T),
    lambda e: cp.matrix_frac(e[:, 2], 6 * np.eye(2) + e[:, :2] + e[:, :2].T),
]
CONCAVE = [
    cp.min,
    lambda e: cp.sqrt(e + 3),
    lambda e: cp.log(e + 3),
    lambda e: cp.log1p(e + 2),
    lambda e: cp.entr(e + 3),
    lambda e: cp.minimum(e, e[:, :1], 0.3),
    lambda e: cp.geo_mean(e[0] + 3),
    lambda e: cp.harmonic_mean(e[1] + 3),
    lambda e: cp.sum_smallest(e, 3),
    lambda e: cp.log_det(6 * np.eye(2) + e[:, :2] + e[:, :2].T),
]
RISING = [
    lambda e: e,
    lambda e: e,
    cp.pos,
    lambda e: cp.square(cp.pos(e)) / 10,
    lambda e: cp.logistic(e / 4),
    lambda e: cp.maximum(e, 2 * e - 1),
]


def composed(seed):
    """A convex problem that zero satisfies, and a nonconvex constraint that is inactive."""
    rng = np.random.default_rng(seed)
    x, y = cp.Variable((2, 3)), cp.Variable(3)
    x.value, y.value = np.zeros((2, 3)), np.zeros(3)

    def pick(choices):
        return choices[rng.integers(len(choices))]

    def convex():
        mixed = rng.normal(size=(2, 2)) @ x / 2 + rng.normal(size=(2, 1)) @ y[None] / 2
        affine = pick([x, mixed, x - y]) + pick([0, rng.uniform(-1, 1, (2, 3))])
        inner = pick(CONVEX)(affine) if rng.random() < 0.7 else -pick(CONCAVE)(affine)
        return cp.sum(pick(RISING)(inner))

    cost = (
        convex()
        + convex()
        + rng.normal(size=3) @ y
        + cp.sum(cp.multiply(rng.normal(size=(2, 3)), x))
    )
    limited = convex()
    constraints = [limited <= limited.value + rng.uniform(0.1, 2), cp.abs(x) <= 2, cp.norm(y) <= 2]
    constraints += [cp.sum(x, axis=0) == y] * int(rng.integers(2))
    inactive = pick([cp.norm(y - 9) >= 1, y[0] * y[1] <= 50, cp.norm1(x + 9) >= 1])
    x.value = y.value = None
    return pick([cp.Minimize(cost), cp.Maximize(-cost)]), constraints, inactive


def reference(objective, constraints):
    for variable in objective.variables():
        variable.value = None
    with warnings.catch_warnings(action="ignore"):
        return cp.Problem(objective, constraints).solve(solver="CLARABEL")


@pytest.mark.parametrize("seed", range(30))
def test_verdict_and_value_agree_with_cvxpy(seed):
    objective, constraints, inactive = composed(seed)
    solution = solve(cp.Problem(objective, [*constraints, inactive]))
    assert solution.status == "converged", solution.message
    assert objective.value == pytest.approx(solution.objective)
    assert max(np.max(constraint.violation()) for constraint in constraints) < 1e-7
    assert solution.objective == pytest.approx(reference(objective, constraints), 1e-5, 1e-5)


@pytest.mark.parametrize("seed", range(40, 48))
def test_a_method_for_smooth_problems_is_converged_only_at_the_optimum(seed):
    objective, constraints, inactive = composed(seed)
    solution = solve(cp.Problem(objective, [*constraints, inactive]), "slsqp[max_iterations=40]")
    best = reference(objective, constraints)
    error = abs(solution.objective - best) / max(abs(best), 1)
    if solution.status == "converged":
        assert error < 2e-3
    elif solution.status == "stalled":
        assert error > 1e-6 and solution.message
