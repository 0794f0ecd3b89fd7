"""Every kind of cone against a closed form, for the solution and for the multipliers."""

import numpy as np
import pytest
from scipy import sparse
from support import BACKENDS

from spcabench import ConicProgram, ConicSettings
from spcabench.core.programs.conic import ALL_CONES
from spcabench.registry.names import BACKENDS as REGISTRY


def folded(matrix):
    size = len(matrix)
    return [matrix[i, j] * (1 if i == j else 2**0.5) for j in range(size) for i in range(j, size)]


def largest_eigenvalue(order):
    """The least t for which t I - S is semidefinite; the multiplier is the eigenvector's square."""
    s = np.random.default_rng(order).standard_normal((order, order))
    values, vectors = np.linalg.eigh(s + s.T)
    dual = folded(np.outer(vectors[:, -1], vectors[:, -1]))
    return folded(-s - s.T), folded(np.eye(order)), values[-1], dual


def mean(a, b, p):
    """The least t with |t| <= a^p b^(1 - p)."""
    value = a**p * b ** (1 - p)
    return [a, b, 0], [0, 0, 1], -value, [p * value / a, (1 - p) * value / b, 1]


def growth(a, b):
    """The least t with b exp(a / b) <= t."""
    e = np.exp(a / b)
    return [a, b, 0], [0, 0, 1], b * e, [-e, (a / b - 1) * e, 1]


def length(*u):
    """The least t with |u| <= t."""
    norm = np.linalg.norm(u)
    return [0, *u], [1] + [0] * len(u), norm, [1, *(-np.array(u) / (norm or 1))]


# Each piece minimises its own t over offset + t direction in one cone: (offset, direction, t, dual)
PIECES = {
    "zero": (1, [([-2], [1], 2, [1])]),
    "nonnegative": (1, [([3], [1], -3, [1])]),
    "second_order": ((3, 2, 3, 1), [length(3, 4), length(-2), length(1, -2), length()]),
    "exponential": (2, [growth(1, 2), growth(-1, 3)]),
    "power": ((0.3, 0.8), [mean(2, 5, 0.3), mean(3, 0.5, 0.8)]),
    "semidefinite": ((4, 1, 3), [largest_eigenvalue(order) for order in (4, 1, 3)]),
}


def joined(kinds):
    chosen = {kind: PIECES[kind] for kind in PIECES if kind in kinds}
    offsets, directions, x, duals = zip(*(p for _, ps in chosen.values() for p in ps), strict=True)
    matrix = sparse.block_diag([-np.array(d, dtype=float)[:, None] for d in directions], "csc")
    shape = {kind: size for kind, (size, _) in chosen.items()}
    offset = np.concatenate(offsets).astype(float)
    return ConicProgram(np.ones(len(x)), sparse.csc_matrix(matrix), offset, **shape), x, duals


@pytest.mark.parametrize("kinds", [ALL_CONES, {"power"}, {"semidefinite"}], ids=["all", "p", "s"])
@pytest.mark.parametrize("name", BACKENDS)
def test_each_declared_cone_has_its_closed_form(name, kinds):
    backend = REGISTRY.create(name)
    backend.prepare()
    program, x, duals = joined(kinds & backend.cones or {"second_order"})
    solution = backend.solve(program, ConicSettings(1e-9))
    assert solution.status == "optimal"
    assert solution.x == pytest.approx(x, abs=1e-6)
    assert solution.dual == pytest.approx(np.concatenate(duals), abs=2e-4)


@pytest.mark.parametrize("name", ["clarabel", "scs", "cvxpy/clarabel", "cvxpy/scs"])
def test_clarabel_and_scs_take_every_cone(name):
    assert REGISTRY.create(name).cones == ALL_CONES


def test_a_warm_start_follows_the_rows_into_the_order_of_scs():
    scs, program = REGISTRY.create("scs"), joined(ALL_CONES)[0]
    cold = scs.solve(program, ConicSettings(1e-9))
    assert scs.solve(program, ConicSettings(1e-6, warm_start=cold)).iterations == 0
