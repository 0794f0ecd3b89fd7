"""The sparse form against dense matrices, which other tests check by finite differences."""

import numpy as np
import pytest
from support import problem_of, random_design, random_truss, standing_truss

from spcabench.core.linear.by_products import ProductProgram
from spcabench.core.linear.dense import minimax_step
from spcabench.families.truss import ground
from spcabench.families.truss.design.sparse import dissection, frontal
from spcabench.families.truss.design.sparse import selected_inverse as inverse
from spcabench.families.truss.design.sparse.form import TrussForm


def jittered(truss):
    nodes = np.array(truss["nodes"], dtype=float)
    shift = np.random.default_rng(0).uniform(-0.1, 0.1, nodes.shape)
    return truss | {"nodes": (nodes + shift).tolist()}


TRUSSES = [random_truss(seed) for seed in range(8)] + [
    ground.grid(12, 4),
    jittered(ground.bridge(9, 4)),
    ground.dome(4, 7),
    jittered(ground.full(5, 2, 2, max_length=1.8)),
    ground.full(5, 4),
    ground.grid(6, 4) | {"groups": [list(range(k, 65, 5)) for k in range(5)]},
    ground.grid(8, 3) | {"groups": [[0, 40], [3, 9, 60]]},
    *(standing_truss(seed) for seed in range(14)),
    ground.grid(9, 4) | {"buckling": {"k": 1}, "density": 1, "gravity": [0, -0.01]},
]


@pytest.fixture(params=range(len(TRUSSES)))
def case(request, monkeypatch):
    """A design and its sparse form, with limits so low that small trusses are cut."""
    monkeypatch.setattr(dissection, "_LEAF", 16)
    monkeypatch.setattr(frontal, "_SLICE", (1, 250)[request.param % 2])
    monkeypatch.setattr(inverse, "_NARROWEST", 1)
    problem = problem_of(TRUSSES[request.param])
    at = problem.evaluate(random_design(problem, request.param)).scaled(1.5)
    return problem, at, TrussForm(problem.model), np.random.default_rng(request.param)


def assert_close(found, expected, share=1e-7):
    assert np.abs(found - expected).max() <= share * np.abs(expected).max()


@pytest.mark.parametrize("rounded", [False, True])
def test_products_match_the_dense_derivatives(case, rounded):
    problem, at, form, rng = case
    if rounded and (evaluate := problem.rounded(at)):
        at = evaluate(at.x)
    products = form.products(at)
    step, weights = at.x * rng.standard_normal(at.x.size), rng.random(at.constraints.size)
    assert_close(products.times(step), at.jacobian() @ step)
    assert_close(products.transposed(weights), weights @ at.jacobian())
    assert_close(products.hessian(weights)(step), at.hessian(weights) @ step)


def test_the_factor_exists_exactly_when_the_matrix_is_definite_and_then_solves(case):
    _, at, form, rng = case
    weights, multipliers, pull = rng.random((3, at.constraints.size))
    jacobian, right = at.jacobian(), rng.standard_normal(at.x.size)
    matrix = 1e-3 * (jacobian.T * weights) @ jacobian + at.hessian(multipliers)
    least = np.linalg.eigvalsh(matrix * at.x * at.x[:, None])[0]
    system = form.products(at).system(1e-3 * weights, multipliers)
    if least < -1e-6:
        assert system.factor(-0.99 * least / at.x**2) is None
    diagonal = 1.01 * max(abs(least), 1e-3) / at.x**2
    expected = np.linalg.solve(matrix + np.diag(diagonal), right + pull @ jacobian)
    assert_close(system.factor(diagonal).solve(right, pull), expected, 1e-6)
    diagonal[0] = np.inf
    expected = np.linalg.solve((matrix + np.diag(diagonal))[1:, 1:], right[1:])
    assert_close(system.factor(diagonal).solve(right), np.r_[0, expected], 1e-6)


@pytest.mark.parametrize("adaptive", [False, True])
def test_the_majorant_is_the_dense_one_and_lies_above_the_problem(case, adaptive):
    problem, at, form, rng = case
    sparse, dense = form.majorant(at), problem.majorant(at, problem.majorants[-1])
    earlier, x = at.x * np.exp(0.5 * rng.standard_normal((2, at.x.size)))
    if adaptive:
        sparse, dense = sparse.adapted(earlier), dense.adapted(earlier)
    values, multipliers = sparse.evaluate(x).constraints, rng.random(at.constraints.size)
    assert (values >= problem.evaluate(x).constraints - 1e-9).all()
    if "separable" in problem.majorants:
        assert_close(values, dense.evaluate(x).constraints)
        assert_close(sparse.curvature(multipliers), dense.curvature(multipliers))
    else:  # Under self-weight it lies above the dense one, and touches to second order.
        assert adaptive or (values >= dense.evaluate(x).constraints - 1e-9).all()
        near = at.x + 1e-6 * (x - at.x)
        assert_close(sparse.evaluate(near).constraints, problem.evaluate(near).constraints, 1e-9)


def test_the_curvature_is_the_second_derivative_of_the_majorant():
    problem = problem_of(ground.bridge(5, 2, 2) | {"groups": [[0, 3], [4, 5]]}, nominal=True)
    at, rng = problem.evaluate(random_design(problem, 1)), np.random.default_rng(0)
    majorant, multipliers = problem.majorant(at, "separable"), rng.random(at.constraints.size)
    step = 1e-4 * rng.standard_normal(at.x.size)
    values = [
        multipliers @ majorant.evaluate(at.x * (1 + t * step)).constraints for t in (-1, 0, 1)
    ]
    expected = values[0] - 2 * values[1] + values[2]
    assert majorant.curvature(multipliers) @ step**2 == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("minimax", [False, True])
def test_linear_programs_on_products_reach_the_dense_optimum(case, minimax):
    _, at, form, _ = case
    box, slopes = np.outer([-0.3, 0.2], np.ones(at.x.size)), at.jacobian() * at.x
    cost = None if minimax else at.gradient() * at.x / at.objective
    if minimax:
        expected = minimax_step(at.constraints, slopes, box).value
    else:
        expected = minimax_step(np.zeros(1), cost[None], box, (at.constraints, slopes)).value
    for step in ProductProgram(form.products(at), at.constraints, at.x, box, cost, 0.1).steps():
        assert step.bound <= expected + 1e-8
        if abs(step.value - step.bound) < 1e-6:
            break
    assert step.bound == pytest.approx(expected, abs=1e-5)


def test_the_form_follows_from_the_sizes():
    everywhere = ground.grid(17, 7)
    everywhere["load_cases"][0]["uncertainty"]["nodes"] = list(range(7, 60))
    assert problem_of("grid17x7").sparse_form() is not None
    for truss in ("bar200", everywhere):
        assert problem_of(truss).sparse_form() is None


def test_the_basis_spans_the_loads_with_no_vector_to_spare():
    model = problem_of("bridge9x3").model
    chosen, mix = model.load_basis
    assert (model.loads.shape[1], chosen.size) == (9, 6)
    assert_close(model.loads[:, chosen] @ mix, model.loads, 1e-14)


def test_the_concavity_makes_the_hessian_semidefinite(case):
    problem, at, form, rng = case
    multipliers = rng.random(at.constraints.size)
    concavity, scale = form.products(at).concavity(multipliers), np.outer(at.x, at.x)
    values = np.linalg.eigvalsh((at.hessian(multipliers) + np.diag(concavity)) * scale)
    assert concavity.min() >= 0
    assert values[0] >= -1e-9 * values[-1] or problem.model.weights is not None


def test_the_concavity_vanishes_where_the_hessian_is_that_of_a_compliance():
    truss = ground.grid(12, 4)
    truss["displacement_limits"][0]["axes"] = "y"
    problem = problem_of(truss, nominal=True)
    at = problem.evaluate(random_design(problem, 0))
    sag = 1.0 * (np.arange(at.constraints.size) == at.constraints.size - 1)
    concavity = TrussForm(problem.model).products(at).concavity(sag)
    assert (concavity * at.x**2).sum() < 1e-12 * at.x @ at.hessian(sag) @ at.x
