"""Sparse models stay sparse, and deep ones need no recursion."""

import contextlib
import pickle
import sys

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from spcabench import InputError, solve
from spcabench.families.models.cvxpy_problem import CvxpyProblem
from spcabench.families.models.reading.quadratics import roots


def curvature(n):
    second = sparse.diags([1.0, -2, 1], [0, 1, 2], (n - 2, n))
    return (second.T @ second).tocsr()


def tridiagonal(n):
    return sparse.diags([-1, 2.5, -1], [-1, 0, 1], (n, n), format="csr")


@pytest.mark.parametrize("n", [6, 600])
@pytest.mark.parametrize(
    ("make", "signs"),
    [
        (tridiagonal, {1}),
        (curvature, {1}),
        (lambda n: -sparse.block_diag([sparse.csr_matrix((2, 2)), curvature(n - 2)]), {-1}),
        (lambda n: curvature(n) - sparse.identity(n), {1, -1}),
        (lambda n: sparse.eye(n, k=1), {1, -1}),
    ],
)
@pytest.mark.parametrize("decades", [0, 6])
def test_the_roots_give_the_matrix_back_in_any_units(make, signs, n, decades):
    units = sparse.diags(10 ** np.random.default_rng(0).uniform(-decades, decades, n))
    matrix = make(n)
    found = {
        s: sparse.csr_matrix(r) for s, r in roots(units @ matrix @ units).items() if r.shape[0]
    }
    plain = {sign: root @ units.power(-1) for sign, root in found.items()}
    whole = sum(sign * root.T @ root for sign, root in plain.items())
    assert set(found) == signs and sum(root.nnz for root in found.values()) < 8 * n
    assert abs(whole - (matrix + matrix.T) / 2).max() < 1e-8


SPARSE = {
    "quad_form": lambda x, n: cp.quad_form(x, curvature(n), assume_PSD=True),
    "inner product": lambda x, n: (x - 1) @ (tridiagonal(n) @ x),
    "cumsum": lambda x, n: cp.max(cp.cumsum(x)),
    "cumsum of squares": lambda x, n: cp.max(cp.cumsum(x**2) - np.arange(n) / 9),
    "cumsum by rows": lambda x, n: cp.max(cp.cumsum(cp.reshape(x, (2, -1), order="F"), axis=1)),
    "cummax": lambda x, n: cp.sum(cp.cummax(x)),
    "variance": lambda x, n: cp.var(x),
    "convolution": lambda x, n: cp.norm1(cp.convolve([1, -2, 1], x)),
}


def fit(name, n):
    x = cp.Variable(n)
    return cp.Problem(
        cp.Minimize(SPARSE[name](x, n) + cp.sum_squares(x - np.cos(np.arange(n) / 9)))
    )


@pytest.mark.parametrize("name", SPARSE)
def test_the_cone_program_grows_with_the_nonzeros(name):
    problem = CvxpyProblem(fit(name, 3000))
    assert problem.subproblem(problem.evaluate(problem.start())).program.matrix.nnz < 20 * 3000


@pytest.mark.parametrize("name", [name for name in SPARSE if name != "inner product"])
def test_a_sparse_model_has_the_value_that_cvxpy_finds(name):
    solution = solve(fit(name, 420))
    assert (solution.status, solution.x.size) == ("converged", 420)
    assert solution.objective == pytest.approx(fit(name, 420).solve("CLARABEL"), 1e-5, 1e-6)


def test_stand_ins_agree_with_a_given_start():
    x = cp.Variable(300, value=np.ones(300))
    problem = CvxpyProblem(cp.Problem(cp.Minimize(cp.sum(cp.cumsum(x)))))
    at = problem.evaluate(problem.start())
    assert (at.objective, at.worst) == (300 * 301 / 2, 0)


@contextlib.contextmanager
def room_to_build():
    """cvxpy needs it to build these models at all. Workers do not have it."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(10_000)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


def test_a_rollout_deeper_than_the_recursion_limit_is_pickled_and_solved():
    u, states = cp.Variable(600), [0.0]
    for k in range(u.size):
        states.append(0.9 * states[-1] + u[k])
    with room_to_build():
        model = cp.Problem(cp.Minimize(cp.sum_squares(u)), [states[-1] == 1, states[300] >= 2])
    solution = solve(pickle.loads(pickle.dumps(CvxpyProblem(model))))
    assert (solution.status, solution.objective) == ("converged", pytest.approx(5 * (1 - 0.9**2)))


def test_a_depth_that_cvxpy_cannot_evaluate_is_refused_with_its_place():
    x, level = cp.Variable(), cp.Parameter(value=1.0)
    with room_to_build():
        for _ in range(600):
            level = 0.9 * level + 1
        model = cp.Problem(cp.Minimize(x), [x >= level])
    with pytest.raises(InputError, match=r"constraints\[0\]: it is nested too deeply"):
        solve(model)
