import cvxpy as cp
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support import problem_of, random_design, random_truss, standing_truss, textbook, truss_for

import spcabench
from spcabench.families.truss import ground
from spcabench.registry.names import BACKENDS

seeds = st.integers(0, 10**6)
every = pytest.mark.parametrize("name", ["paper", "balanced", "separable"])
families = pytest.mark.parametrize("family", [random_truss, standing_truss])


def slope(function, x, direction, step=1e-6):
    return (function(x + step * direction) - function(x - step * direction)) / (2 * step)


def setting(family, seed, name=None):
    problem = problem_of(truss_for(name, family, seed))
    y = random_design(problem, seed, 0.7)
    return (
        problem,
        problem.evaluate(y),
        np.random.default_rng(seed + 1).standard_normal((4, y.size)),
    )


@families
@given(seeds)
def test_the_derivatives_match_finite_differences(family, seed):
    problem, at, noise = setting(family, seed)
    d, weights = at.x * noise[0], np.random.default_rng(seed).random(at.constraints.size)
    first = slope(lambda x: problem.evaluate(x).constraints, at.x, d)
    second = slope(lambda x: weights @ problem.evaluate(x).jacobian(), at.x, d)
    assert at.jacobian() @ d == pytest.approx(first, abs=1e-7)
    assert at.hessian(weights) @ d == pytest.approx(second, abs=1e-6 * np.abs(second).max())
    scaled, direct = at.scaled(3.0), problem.evaluate(3 * at.x)
    assert scaled.constraints == pytest.approx(direct.constraints, abs=1e-10)
    assert scaled.jacobian() == pytest.approx(direct.jacobian(), abs=1e-10)
    assert scaled.hessian(weights) == pytest.approx(direct.hessian(weights), abs=1e-9)


@families
@given(seeds)
def test_rounded_constraints_are_smooth_lie_above_and_keep_the_point_inside(family, seed):
    problem, at, noise = setting(family, seed)
    at = problem.moves.retreat(at, 1.01)
    assume(at.worst < 0 and (rounded := problem.rounded(at)))
    here, d = rounded(at.x), at.x * noise[0]
    assert (at.constraints <= here.constraints + 1e-10).all() and here.worst < 0
    assert (here.constraints > at.constraints + 1e-10).any()
    weights = np.random.default_rng(seed).random(at.constraints.size)
    first = slope(lambda x: rounded(x).constraints, at.x, d)
    second = slope(lambda x: weights @ rounded(x).jacobian(), at.x, d)
    assert here.jacobian() @ d == pytest.approx(first, abs=1e-6)
    assert here.hessian(weights) @ d == pytest.approx(second, abs=1e-4 * np.abs(second).max())
    assert here.scaled(3.0).jacobian() == pytest.approx(rounded(3 * at.x).jacobian(), abs=1e-10)


@every
@families
@given(seeds)
def test_assumption_1_the_majorant_bounds_touches_and_shares_its_gradient(name, family, seed):
    problem, at, noise = setting(family, seed, name)
    majorant = problem.majorant(at, name)

    def gap(x):
        return majorant.evaluate(x).constraints - majorant.bounded(problem.evaluate(x))

    assert gap(at.x) == pytest.approx(0, abs=1e-11)
    assert majorant.evaluate(at.x).worst == pytest.approx(at.constraints.max(), abs=1e-11)
    assert slope(gap, at.x, at.x * noise[0], 1e-7) == pytest.approx(0, abs=1e-5)
    for size, move in zip((0.01, 0.3, 1, 3), noise, strict=True):
        x = at.x * np.exp(size * move)
        assert (majorant.evaluate(x).constraints >= problem.evaluate(x).constraints - 1e-10).all()


@every
@families
@given(seeds)
def test_the_majorant_is_convex_and_knows_its_slopes(name, family, seed):
    problem, at, noise = setting(family, seed, name)
    majorant, (a, b) = problem.majorant(at, name), at.x * np.exp(0.5 * noise[:2])
    values = [majorant.evaluate(x).constraints for x in (a, b, (a + b) / 2)]
    assert (values[2] <= (values[0] + values[1]) / 2 + 1e-10).all()
    expected = slope(lambda x: majorant.evaluate(x).constraints, a, a * noise[2], 1e-7)
    assert majorant.evaluate(a).jacobian() @ (a * noise[2]) == pytest.approx(expected, 1e-5, 1e-6)


def published(name, truss, y, x, q, v):
    """The larger of the two signs' bounds on q'K^-1 v, from the formulas as they are printed."""
    (before, stress, _), after = textbook(truss, y), textbook(truss, x)[0]

    def compliance(w, stiffness=after):
        return w @ np.linalg.solve(stiffness, w)

    def energies(w):
        return (stress @ np.linalg.solve(before, w)) ** 2 / truss.youngs_modulus

    if name == "paper":
        theta = q @ np.linalg.solve(before, v) / compliance(q, before)
        h, lam = np.linalg.solve(before, theta * q - v), abs(theta)
        return lam / 2 * compliance(q) + (compliance(v) / 2 + v @ h + h @ after @ h / 2) / lam
    lam, bounds = np.sqrt(compliance(v, before) / compliance(q, before)), []
    for s in (1, -1):
        low = (2 * y - x) @ energies(lam * q - s * v)
        if name == "balanced":
            bounds.append(lam / 2 * compliance(q) + (compliance(v) - low) / (2 * lam))
        else:
            bounds.append(((y**2 / x) @ energies(lam * q + s * v) - low) / (4 * lam))
    return max(bounds)


@every
def test_the_majorant_is_the_published_formula(name):
    document = ground.grid(3, 2) | {"displacement_limits": []}
    problem, truss = problem_of(document), spcabench.load_truss(document)
    y, x = random_design(problem, 1, 0.4), random_design(problem, 2, 0.4)
    _, stress, free = textbook(truss, y)
    case = truss.load_cases[0]
    loads = np.c_[case.forces.ravel(), case.directions.toarray()][free].T
    bounds = np.array([[published(name, truss, y, x, q, v) for q in loads] for v in stress])
    ours = problem.majorant(problem.evaluate(y), name, delta=1e-9).evaluate(x).constraints
    expected = bounds[:, 0] + np.linalg.norm(bounds[:, 1:], axis=1) - 1
    assert ours.reshape(2, -1).max(axis=0) == pytest.approx(expected, rel=1e-7)


def solve_subproblem(majorant, rows=None):
    subproblem = majorant.conic(rows)
    solution = BACKENDS.create("clarabel").solve(subproblem.program, spcabench.ConicSettings(1e-9))
    return majorant.evaluate(subproblem.decode(solution.x))


def test_the_cone_program_is_the_papers_subproblem():
    document = ground.grid(3, 2) | {"displacement_limits": []}
    problem, truss = problem_of(document, nominal=True), spcabench.load_truss(document)
    y = random_design(problem, 1, 0.4)
    before, stress, free = textbook(truss, y)
    x, f = cp.Variable(y.size), truss.load_cases[0].forces.ravel()[free]

    def compliance(w):  # Proposition 1
        s = cp.Variable(y.size)
        constraints.append(stress.T @ s == w)
        return sum(cp.quad_over_lin(s[i], x[i]) for i in range(y.size))

    constraints = [x >= 1e-4]
    for v in stress:
        theta = f @ np.linalg.solve(before, v) / (f @ np.linalg.solve(before, f))
        h, lam = np.linalg.solve(before, theta * f - v), abs(theta)
        rest = compliance(v) / 2 + v @ h + (stress @ h) ** 2 @ x / 2
        constraints.append(lam / 2 * compliance(f) + rest / lam <= 1)
    expected = cp.Problem(cp.Minimize(cp.sum(x)), constraints).solve(cp.CLARABEL)
    ours = solve_subproblem(problem.majorant(problem.evaluate(y), "paper", 1e-9))
    assert ours.objective == pytest.approx(expected, rel=1e-6)


@every
@families
@given(seeds)
def test_the_cone_program_holds_exactly_the_majorant(name, family, seed):
    problem, at, _ = setting(family, seed, name)
    majorant = problem.majorant(at, name)
    full = solve_subproblem(majorant)
    assert full.worst == pytest.approx(0, abs=1e-5)
    near = solve_subproblem(majorant, np.flatnonzero(full.constraints > -0.2))
    assert near.objective == pytest.approx(full.objective, rel=1e-5)
    nonzeros = majorant.conic().program.matrix.nnz
    assert nonzeros / 2 < majorant.size()[0] < 2 * nonzeros


@every
def test_a_symmetric_design_where_theta_vanishes(name):
    assert spcabench.check_majorant(problem_of("example2"), majorant=name, samples=3) is None
