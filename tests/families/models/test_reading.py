"""What expressions are read into, against cvxpy's values and against finite differences."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from spcabench import check_majorant
from spcabench.families.models.audit import value_of
from spcabench.families.models.expressions import differences
from spcabench.families.models.model.functions import Functions
from spcabench.families.models.model.values import Values
from spcabench.families.models.reading.statement import Rows, Statement
from spcabench.families.models.terms.atoms import Atom

RNG = np.random.default_rng(0)
A, B, C = RNG.normal(size=(4, 2)), RNG.normal(size=(3, 3)), RNG.normal(size=(2, 3))

EXPRESSIONS = {
    "slices": lambda x, y, z: cp.hstack([x[::-1, 1], x[[0, 1, 1], [2, 0, 0]], x[C > 0], y[1:]]),
    "shapes": lambda x, y, z: cp.reshape(x.T, (2, 3), order="F") + cp.vstack([y, x[0]]) + y[0],
    "diagonals": lambda x, y, z: cp.upper_tri(cp.diag(y) + x.T @ C) + cp.trace(B @ cp.diag(y)),
    "matrices": lambda x, y, z: A @ x @ B + (sparse.csr_matrix(B) @ y)[None] + (C[:, 0] @ x)[None],
    "sums": lambda x, y, z: cp.cumsum(x, axis=1) - cp.sum(x, axis=0) / y.size + cp.mean(x),
    "others": lambda x, y, z: cp.kron(A, x)[:, 1] + cp.sum(cp.convolve([1, 2], y)),
    "three axes": lambda x, y, z: cp.sum(cp.stack([x, 2 * x], axis=1) @ B, axis=(0, 2)),
    "broadcast maximum": lambda x, y, z: cp.maximum(x, x[0] / 2, 0.7) + cp.minimum(x, x[:, :1] / 2),
    "broadcast entropies": lambda x, y, z: cp.kl_div(x, y) + cp.rel_entr(x[:, :1], x),
    "norms": lambda x, y, z: cp.norm(x, axis=0) + cp.norm1(y - 1) + cp.norm_inf(x) + cp.pnorm(y, 3),
    "curves": lambda x, y, z: (
        cp.sqrt(y) + cp.exp(y) - cp.log1p(y) + cp.entr(y) + cp.huber(y) + y**-2
    ),
    "spectra": lambda x, y, z: (
        cp.normNuc(x) - cp.sigma_max(x) + cp.lambda_min(x[:, :2] + x[:, :2].T)
    ),
    "means": lambda x, y, z: cp.geo_mean(y) + cp.log_sum_exp(x, axis=0) - cp.sum_largest(x, 2),
    "products": lambda x, y, z: (
        x @ y + cp.multiply(x[:, 0], x[:, 1] - 1) * y[0] + cp.prod(x, axis=1)
    ),
    "quadratics": lambda x, y, z: (y - 1) @ B @ (y + x[0]) + cp.quad_form(y, B + B.T) + y @ y,
    "nested": lambda x, y, z: cp.square(y[0] - y[1] ** 2) + cp.log(1 + cp.norm(x.T @ x - B, "fro")),
    "ratios": lambda x, y, z: x / y - 1 / (y[0] * y[1] + 1) + cp.nlp.sin(y[0] * y[2]),
    "running maxima": lambda x, y, z: (
        cp.cummax(x, axis=1)
        + cp.cummax(x)
        + cp.cummax(cp.hstack([y, cp.vec(x, "F"), y[:2] * 1.1]))[8:]
    ),
    "runaways": lambda x, y, z: (
        cp.nlp.tan(y / 2) + cp.nlp.sinh(x - y) + cp.nlp.atanh(y[0] * y / 10)
    ),
    "xexp": lambda x, y, z: cp.xexp(x) + cp.xexp(y - 2) + y ** cp.Parameter(value=1.5),
    "curved entropies": lambda x, y, z: (
        cp.entr(x * y[0] / 4) + cp.kl_div(cp.multiply(x, y), cp.sqrt(y)) + cp.rel_entr(y**2 / 9, x)
    ),
    "unsigned divisors": lambda x, y, z: x / (y - x[0]) + cp.real(y[0] / z[0]),
    "complex matrices": lambda x, y, z: (
        cp.normNuc(x[:, :2] + cp.diag(z)) + cp.quad_form(z, np.array([[1, 2j], [-2j, 1]]))
    ),
    "complex": lambda x, y, z: cp.abs(z - 1j * y[:2]) + cp.imag(cp.conj(z[0]) * z[1]) + cp.norm(z),
}


def variables():
    x, y = cp.Variable((2, 3), nonneg=True), cp.Variable(3, bounds=[0.2, 3])
    return x, y, cp.Variable(2, complex=True)


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_values_and_derivatives(name):
    statement = Statement(leaves := variables())
    expression = EXPRESSIONS[name](*leaves)
    statement.rows = [Rows("", statement.read(expression))]
    functions, unknowns = Functions(statement), statement.unknowns

    def by_cvxpy(point):
        unknowns.assign(unknowns.entries(point))
        return np.ravel(value_of(expression))

    point = np.random.default_rng(1).uniform(0.5, 2, unknowns.size)
    values = Values(functions, point)
    assert values.outputs[1:] == pytest.approx(by_cvxpy(point))
    assert values.jacobian[1:].toarray() == pytest.approx(differences(by_cvxpy, point), abs=1e-5)


@pytest.mark.parametrize("name", list(EXPRESSIONS)[7:])
def test_both_sides_have_a_majorant_that_touches(name):
    expression = EXPRESSIONS[name](*variables())
    problem = cp.Problem(cp.Minimize(0), [expression <= 1e3, expression >= -1e3])
    assert check_majorant(problem, samples=3) is None


def test_a_wrong_gradient_from_cvxpy_is_not_used(monkeypatch):
    mean = cp.geo_mean(y := cp.Variable(3))
    monkeypatch.setattr(type(mean), "_grad", lambda self, values: [np.ones((3, 1)) / 3])
    statement = Statement([y])
    statement.minimise(mean)
    jacobian = Values(Functions(statement), np.array([1.0, 2.0, 4.0])).jacobian
    assert jacobian.toarray()[0] == pytest.approx([2 / 3, 1 / 3, 1 / 6], abs=1e-5)


def test_a_wrong_matrix_from_cvxpy_is_not_used(monkeypatch):
    monkeypatch.setattr(cp.convolve, "_grad", lambda self, values: [0, sparse.eye(2, 3)])
    form = Statement([y := cp.Variable(2)]).read(cp.convolve([1, 2], y))
    assert form.matrix().toarray().tolist() == [[1, 0], [2, 1], [0, 2]]


def test_constraints_written_in_a_loop_are_computed_together():
    points = [cp.Variable(2) for _ in range(8)]
    statement = Statement(points)
    statement.add_all([cp.norm(p - q) >= 1 for k, p in enumerate(points) for q in points[:k]])
    assert [batch.results.size for batch in Functions(statement).batches] == [28]


def test_a_likelihood_summed_over_samples_becomes_one_fraction():
    statement = Statement([p := cp.Variable((2, 2), symmetric=True)])
    terms = [cp.matrix_frac(y, p) for y in A]
    statement.minimise(total := terms[0] / 4 + 3 * terms[1] + terms[2] + p[0, 0] - 2 * terms[3])
    functions, point = Functions(statement), np.array([2.0, 0.5, 1.0])
    statement.unknowns.assign(statement.unknowns.entries(point))
    assert Values(functions, point).outputs[0] == pytest.approx(total.value)
    assert sum(isinstance(batch.kind, Atom) for batch in functions.batches) == 2
