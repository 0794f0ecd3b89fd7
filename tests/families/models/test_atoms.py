"""Atoms that need a region, an envelope or a problem of their own, against closed forms."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms import indicator
from cvxpy.transforms.partial_optimize import partial_optimize
from scipy import special

from spcabench import GeneralProblem, InputError, solve
from spcabench.families.models.cvxpy_problem import CvxpyProblem
from spcabench.families.models.terms.regional import Reciprocal, Runaway

C = np.array([1.0, 0.4, 2.0])
H = np.array([[2, 1j], [-1j, 1]])


def least(objective, *constraints):
    solution = solve(cp.Problem(cp.Minimize(objective), list(constraints)))
    assert solution.status == "converged"
    return solution.objective


@pytest.mark.parametrize(
    ("kind", "function", "slope", "limit"),
    [
        (Runaway("tan"), np.tan, lambda a: 1 + np.tan(a) ** 2, 1.57),
        (Runaway("atanh"), np.arctanh, lambda a: 1 / (1 - a * a), 0.999),
        (Runaway("sinh"), np.sinh, np.cosh, 20),
        (Reciprocal(), np.reciprocal, lambda a: -(a**-2), 5),
    ],
)
@pytest.mark.parametrize("side", [1, -1])
def test_a_parabola_bounds_the_function_on_its_region(kind, function, slope, limit, side):
    a = np.random.default_rng(0).uniform(-limit, limit, 200)
    lower, upper = np.clip(kind.region(a), -99, 99)
    step = np.linspace(lower, upper, 41) - a
    (weights,) = kind.bends(a, np.ones(a.size), side)
    remainder = function(a + step) - function(a) - slope(a) * step
    assert ((lower < a) & (a < upper)).all()
    assert (side * remainder <= (weights * step) ** 2 + 1e-9 * np.abs(function(a + step))).all()


@pytest.mark.parametrize("side", [1, -1])
def test_the_entropy_of_a_product_has_a_majorant_that_touches(side):
    x = cp.Variable(3, nonneg=True)
    model = cp.Problem(cp.Minimize(side * cp.kl_div(x[0] * x[1], cp.sqrt(x[2]))))
    problem, rng = CvxpyProblem(model), np.random.default_rng(0)
    for here in rng.uniform(0.1, 1.5, (15, 3)):
        majorant = problem.majorant(problem.evaluate(here))
        points = here * np.r_[np.ones((1, 3)), rng.uniform(0.7, 1.4, (8, 3))]
        exact = side * special.kl_div(points[:, 0] * points[:, 1], np.sqrt(points[:, 2]))
        excess = [majorant.evaluate(point).objective for point in points] - exact
        assert excess[0] == pytest.approx(0, abs=1e-12) and (excess >= -1e-12).all()


def test_functions_without_a_global_majorant():
    x, run = cp.Variable(), cp.Variable(nonneg=True)
    assert least(run, run * cp.nlp.tan(x) >= 1, x >= 0.05, x <= 0.5) == pytest.approx(
        1 / np.tan(0.5)
    )
    assert least(-x, cp.nlp.atanh(x) <= 3) == pytest.approx(-np.tanh(3))
    assert least(x, cp.nlp.sinh(x) >= -50) == pytest.approx(np.arcsinh(-50))
    assert least(cp.xexp(cp.Variable())) == pytest.approx(-1 / np.e, abs=1e-5)


def test_the_entropy_of_a_product_is_largest_where_both_factors_are_uniform():
    a, b = cp.Variable((2, 1), nonneg=True), cp.Variable((1, 3), nonneg=True)
    found = least(-cp.sum(cp.entr(a @ b)), cp.sum(a) == 1, cp.sum(b) == 1)
    assert found == pytest.approx(-np.log(6), abs=1e-5)


@pytest.mark.parametrize(
    ("limit", "proven"),
    [
        (lambda rate, load: rate - load >= 1e-9, True),
        (lambda rate, load: 1e9 * load <= 0.9e9 * rate, True),
        (lambda rate, load: rate == 2 * load, True),
        (lambda rate, load: rate - load >= -1e-9, False),
        (lambda rate, load: load <= 1.1 * rate, False),
        (lambda rate, load: load[0] <= rate[0], False),
    ],
)
def test_a_constraint_can_prove_the_sign_of_a_divisor(limit, proven):
    rate, load = cp.Variable(2, nonneg=True), cp.Variable(2, nonneg=True)
    model = cp.Problem(cp.Minimize(cp.sum(1 / (rate - load))), [limit(rate, load)])
    assert CvxpyProblem(model).has_convex_objective == proven


@pytest.mark.parametrize(("start", "best"), [(3.0, 1 / 2), (-3.0, -1 / 5)])
def test_a_divisor_of_unknown_sign_keeps_that_of_the_start(start, best):
    x = cp.Variable(value=start)
    assert least(cp.abs(x), 1 / x <= 2, 1 / x >= -5) == pytest.approx(abs(best))
    assert x.value == pytest.approx(best)


def test_without_a_start_such_a_divisor_is_positive():
    x, weights = cp.Variable(8), np.arange(1.0, 9)
    assert least(cp.sum(weights**2 / x), cp.sum(x) == 1) == pytest.approx(weights.sum() ** 2, 1e-5)


def ball():
    y = cp.Variable(3)
    return cp.suppfunc(y, [cp.norm(y) <= 1])


CONVEX = {
    "xexp": lambda x, s, m: cp.sum(cp.xexp(cp.abs(x))),
    "powers": lambda x, s, m: cp.sum(x**-1.5 + cp.power(x, np.pi, approx=False) + cp.huber(x, 0.3)),
    "entropies": lambda x, s, m: cp.sum(cp.kl_div(x, s) + cp.rel_entr(C, x)) + cp.log_sum_exp(x),
    "von Neumann": lambda x, s, m: -cp.von_neumann_entr(m),
    "quantum": lambda x, s, m: cp.quantum_rel_entr(m, np.eye(2) / 2),
    "complex": lambda x, s, m: cp.lambda_sum_largest(m, 1) - cp.log_det(m),
    "perspective": lambda x, s, m: cp.perspective(cp.sum_squares(x - 1) + 1, s),
    "concave perspective": lambda x, s, m: -cp.perspective(cp.sum(cp.log(x)), s),
    "support": lambda x, s, m: ball()(x - 1),
    "indicator": lambda x, s, m: indicator([cp.norm(x) <= 0.7]),
}


@pytest.mark.parametrize("name", CONVEX)
def test_a_convex_model_has_the_value_that_cvxpy_finds(name):
    x, s = cp.Variable(3), cp.Variable(nonneg=True)
    imaginary = name in ("complex", "von Neumann")
    m = cp.Variable((2, 2), hermitian=imaginary, symmetric=not imaginary)
    distance = (
        cp.sum_squares(x - C) + (s - 1) ** 2 + cp.sum_squares(m - (H if imaginary else H.real))
    )
    objective = CONVEX[name](x, s, m) + distance
    found = least(objective)
    assert found == pytest.approx(cp.Problem(cp.Minimize(objective)).solve("CLARABEL"), abs=1e-5)


def test_a_support_function_and_a_perspective_have_tangents():
    x, s = cp.Variable(3), cp.Variable(bounds=[1, 2], nonneg=True)
    assert least(cp.sum_squares(x - C) - ball()(x)) == pytest.approx(-np.linalg.norm(C) - 0.25)
    ratio = cp.perspective(cp.sum_squares(x), s)
    assert least(cp.sum_squares(x - C) - ratio / 2) == pytest.approx(-C @ C, rel=1e-4)


def test_a_partial_optimisation_is_lifted_where_that_is_valid():
    x, y = cp.Variable(), cp.Variable()
    distance = partial_optimize(cp.Problem(cp.Minimize(cp.abs(x - y)), [y >= 3]), [y])
    assert least(x, distance <= 1) == pytest.approx(2)
    with pytest.raises(InputError, match=r"constraints\[1\]: partial_optimize"):
        least(x, distance <= 2, distance >= 1)


def test_a_relative_entropy_cone():
    z = cp.Variable(1)
    assert least(z, cp.RelEntrConeQuad([2.0], [0.5], z, 3, 3)) == pytest.approx(2 * np.log(4))


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_contradictions_do_not_depend_on_units(unit):
    x = cp.Variable(3)

    def state(*constraints):
        return GeneralProblem(x, cp.norm(x), nonconvex=[], start=C, constraints=constraints)

    for constraints in (
        [x >= 2 * unit, x <= unit],
        [x[0] + unit * x[1] == unit, x[0] + unit * x[1] == 2 * unit, x[1] == x[2]],
    ):
        with pytest.raises(InputError, match="contradict"):
            state(*constraints)
    rounded = (0.1 + 0.2) * unit * (1 + 1e-15)
    assert not state(
        x >= rounded, x <= 0.3 * unit, 0 * x + rounded <= 0.3 * unit
    ).functions.is_domain.size
    assert state(0 * x[0] + 1.0001 * unit <= unit).functions.is_domain.size == 1
