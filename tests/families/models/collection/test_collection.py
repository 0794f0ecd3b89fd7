"""Each reference value is checked by a route that its factory does not take."""

import ast
import itertools
import math

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import brentq, linprog, minimize
from support import ROOT

import spcabench
from spcabench import InputError
from spcabench.families.models.collection import COLLECTION, geometry, signals


def made(name, **options):
    instance = COLLECTION[name](**options)
    return instance, instance.problem, instance.problem.var_dict


def violation(problem):
    return max(float(np.max(constraint.violation())) for constraint in problem.constraints)


def constants(part):
    return [np.asarray(constant.value) for constant in part.constants()]


def convex_part(problem):
    return [constraint for constraint in problem.constraints if constraint.is_dcp()]


@pytest.mark.parametrize("name", COLLECTION)
def test_a_problem_is_nonconvex_seeded_and_sized(name):
    def data(**options):
        return np.concatenate([c.ravel() for c in constants(made(name, **options)[1])]).tolist()

    instance, problem, _ = made(name)
    assert not problem.is_dcp() and instance.origin
    assert instance.best_known is not None or instance.lower_bound is not None
    assert data(size=12) == data(size=12) != data(size=12, seed=1)
    small, large = (made(name, size=size)[1].variables() for size in (12, 30))
    assert sum(variable.size for variable in small) < sum(variable.size for variable in large)
    with pytest.raises(InputError, match="size must be from"):
        made(name, size=1)
    with pytest.raises(InputError, match="seed must be from"):
        made(name, seed=-1)


def test_the_collection_uses_only_the_public_interface():
    for path in (ROOT / "spcabench/families/models/collection").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and "spcabench." in node.module:
                assert node.module.startswith("spcabench.families.models.collection"), path


@pytest.mark.parametrize("seed", range(3))
def test_two_circles_meet_their_bound_on_a_diagonal(seed):
    instance, problem, variables = made("circle-packing", size=2, seed=seed)
    radii = np.random.RandomState(seed).uniform(0.5, 1.5, 2)
    inset = instance.lower_bound / 2 - radii
    variables["centres"].value = np.array([[inset[0]] * 2, [-inset[1]] * 2])
    assert problem.objective.value == pytest.approx(instance.lower_bound)
    assert abs(problem.constraints[0].expr.value) < 1e-12


@pytest.mark.parametrize(("size", "seed"), [(4, 1), (8, 1), (8, 3), (20, 6)])
def test_a_path_round_one_disc_is_no_shorter_than_the_bound(size, seed):
    instance, _, _ = made("path-planning", size=size, seed=seed, obstacles=1)
    rng = np.random.RandomState(seed)
    place, radius = rng.uniform([2, -1], [8, 1]), rng.uniform(0.6, 1.4)

    def room(z):
        path = np.vstack([[0, 0], z[1:].reshape(-1, 2), [10, 0]])
        steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
        return np.r_[z[0] / size - steps, np.linalg.norm(path - place, axis=1) - radius]

    along = np.arange(1, size) / size
    lengths = []
    for side in (-3, 3):
        start = np.r_[20, np.c_[10 * along, side * np.sin(np.pi * along)].ravel()]
        found = minimize(lambda z: z[0], start, constraints={"type": "ineq", "fun": room}, tol=1e-9)
        assert room(found.x).min() > -1e-8
        lengths.append(found.fun)
    assert 10 <= instance.lower_bound <= min(lengths) + 1e-7 <= 1.02 * instance.lower_bound


def test_the_way_round_a_central_disc():
    expected = 2 * 4 + 3 * (math.pi - 2 * math.acos(3 / 5))
    assert geometry._way_round(np.array([5.0, 0.0]), 3.0) == pytest.approx(expected)
    assert geometry._way_round(np.array([5.0, 2.0]), 1.0) == 10


@pytest.mark.parametrize("size", [4, 7, 60])
def test_the_fuel_bound_is_the_optimum_without_avoidance(size):
    instance, problem, _ = made("collision-avoidance", size=size, seed=size)
    alone = cp.Problem(problem.objective, convex_part(problem)).solve(cp.CLARABEL)
    assert instance.lower_bound == pytest.approx(alone, rel=1e-6)


def test_the_planted_signal_is_the_best_vertex_of_a_small_recovery():
    instance, problem, _ = made("sparse-recovery", size=15)
    sensing, measured = constants(problem.constraints[0])
    bases = map(list, itertools.combinations(range(15), len(measured)))
    vertices = [np.linalg.solve(sensing[:, basis], measured).round(10) for basis in bases]
    least = min(np.sqrt(vertex).sum() for vertex in vertices if vertex.min() >= 0)
    assert instance.best_known == pytest.approx(least)


def test_the_magnitudes_fix_the_norm_of_the_signal():
    instance, problem, _ = made("phase-retrieval", size=4)
    real, imaginary, measured = constants(problem.constraints[0])
    # The squared magnitudes are linear in x x', and so is |x|^2 = trace(x x').
    forms = np.array(
        [np.outer(a, a) + np.outer(b, b) for a, b in zip(real, imaginary, strict=True)]
    )
    weights = np.linalg.lstsq(forms.reshape(len(forms), -1).T, np.eye(8).ravel())[0]
    assert np.allclose(np.tensordot(weights, forms, 1), np.eye(8))
    assert instance.best_known == pytest.approx(math.sqrt(weights @ measured**2))


@pytest.mark.parametrize("size", [2, 7, 10])
def test_the_best_signs_and_their_bound(size):
    instance, problem, _ = made("boolean-least-squares", size=size, seed=size)
    channel, received = constants(problem.objective)
    choices = np.array(list(itertools.product([-1, 1], repeat=size)))
    least = np.linalg.norm(choices @ channel.T - received, axis=1).min()
    assert instance.best_known == pytest.approx(least)
    relaxed = cp.Problem(problem.objective, [cp.abs(problem.variables()[0]) <= 1]).solve()
    assert signals._box_bound(channel, received) == pytest.approx(relaxed, abs=1e-6)


@pytest.mark.parametrize(("size", "seed"), [(6, 0), (9, 1), (16, 0)])
def test_a_real_filter_comes_close_to_the_bound(size, seed):
    instance, problem, variables = made("filter-design", size=size, seed=seed)
    stop, low, high = (constants(part)[:3] for part in (problem.objective, *problem.constraints))

    def gain(band, taps):
        return np.hypot(*(rows @ taps for rows in band if rows.ndim == 2))

    def room(z):
        taps = z[1:]
        return np.r_[z[0] - gain(stop, taps), gain(low, taps) - 1 / 1.1, 1.1 - gain(high, taps)]

    start = np.r_[1, 0.5 ** np.arange(1, size + 1)]
    limits = {"type": "ineq", "fun": room}
    found = minimize(lambda z: z[0], start, constraints=limits, tol=1e-10, options={"maxiter": 500})
    variables["taps"].value = found.x[1:]
    assert violation(problem) < 1e-8
    assert instance.lower_bound <= problem.objective.value <= 1.01 * instance.lower_bound


@pytest.mark.parametrize("seed", range(3))
def test_no_sparse_vector_is_stretched_beyond_the_bound(seed):
    instance, problem, _ = made("sparse-singular-vector", size=6, seed=seed)
    (data,), budget = constants(problem.objective), problem.constraints[1].args[1].value
    lifted = cp.Variable((6, 6), PSD=True)
    limits = [cp.trace(lifted) <= 1, cp.sum(cp.abs(lifted)) <= budget**2]
    relaxed = cp.Problem(cp.Maximize(cp.trace(data.T @ data @ lifted)), limits).solve(cp.CLARABEL)
    assert math.sqrt(relaxed) - 1e-6 <= instance.lower_bound <= np.linalg.norm(data, 2) + 1e-12


def test_the_likeliest_covariance_solves_the_convex_problem_in_its_inverse():
    instance, problem, variables = made("covariance-estimation", size=7)
    (root,) = constants(problem.constraints[0])
    inverse, covariance = cp.Variable((7, 7), PSD=True), variables["covariance"]
    zeros = problem.constraints[1].tree_copy({id(covariance): inverse})
    loss = cp.trace(root @ root.T @ inverse) - cp.log_det(inverse)
    least = cp.Problem(cp.Minimize(loss), [zeros]).solve(cp.CLARABEL)
    covariance.value = np.linalg.inv(inverse.value)
    variables["misfit"].value = problem.constraints[0].args[0].value
    assert violation(problem) < 1e-7
    assert [least, problem.objective.value] == pytest.approx([instance.best_known] * 2, rel=1e-6)


def test_the_inliers_are_fitted_exactly_and_the_convex_fit_misses_them():
    instance, problem, variables = made("trimmed-regression")
    inputs, outputs = constants(problem.constraints[0])
    summed = problem.constraints[0].args[0]
    cp.Problem(cp.Minimize(summed)).solve(cp.CLARABEL)
    variables["total"].value = summed.value
    assert problem.objective.value > 1
    variables["weights"].value = np.linalg.lstsq(inputs[-50:], outputs[-50:])[0]
    variables["total"].value = summed.value
    assert problem.objective.value == pytest.approx(instance.best_known, abs=1e-9)


def test_the_best_ratio_is_found_by_bisection():
    instance, problem, _ = made("power-control", size=5, seed=2)
    crosstalk, noise = constants(problem.constraints[0])

    def spare(ratio):
        least = linprog(np.ones(5), ratio * crosstalk - np.eye(5), -ratio * noise)
        return 5 - least.fun if least.success else -1

    assert instance.best_known == pytest.approx(brentq(spare, 0.01, 100))


def test_the_regret_is_never_negative_and_vanishes_at_an_equilibrium():
    _, problem, variables = made("bimatrix-game", size=2, seed=0)
    first, second = np.random.RandomState(0).uniform(0, 1, (2, 2, 2))
    for i, j in itertools.product(range(2), repeat=2):
        variables["row"].value, variables["column"].value = np.eye(2)[[i, j]]
        regret = first[:, j].max() - first[i, j] + second[i].max() - second[i, j]
        assert problem.objective.value == pytest.approx(regret)
    assert first[0, 1] > first[1, 1] and second[0, 1] > second[0, 0]


def test_the_planted_factors_leave_no_error():
    instance, problem, variables = made("nonnegative-factors", size=5)
    left, right = np.random.RandomState(0).uniform(0, 1, (2, 5, 2))
    scale = right.sum(axis=0) / 2.5
    variables["left"].value, variables["right"].value = left * scale, (right / scale).T
    variables["error"].value = instance.best_known
    assert violation(problem) < 1e-12


@pytest.mark.parametrize("name", COLLECTION)
def test_a_listed_problem_is_solved_within_its_bound(name):
    solution = spcabench.solve(f"{name}[size=12,seed=1]")
    assert solution.status == "converged"
    _, problem, _ = made(name, size=12, seed=1)
    sign = -1 if isinstance(problem.objective, cp.Maximize) else 1
    if (bound := solution.row["lower_bound"]) is not None:
        assert sign * (solution.objective - bound) >= -1e-6
