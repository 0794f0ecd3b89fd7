"""Typical sizes, and the verdict on a subclass of Problem in any units."""

import numpy as np
import pytest
from scipy import sparse

import spcabench
from spcabench.core.evidence import Evidence


def fitted(matrix, constants):
    evidence = Evidence(matrix.shape[1])
    evidence.sums(sparse.csr_matrix(matrix), constants)
    return evidence.fit()[: matrix.shape[1]]


@pytest.mark.parametrize(
    ("size", "offsets"), [(6, [0, 1, 3]), (400, [0, 1]), (400, [0, 7, 150, 290])]
)
def test_sizes_follow_a_change_of_units(size, offsets):
    rng = np.random.default_rng(size)
    matrix = sparse.diags([rng.lognormal(0, 2, size - k) for k in offsets], offsets)
    constants = np.eye(size)[0] + np.eye(size)[-1]
    rows, columns = 10 ** rng.uniform(-4, 4, (2, size))
    changed = fitted(sparse.diags(rows) @ matrix @ sparse.diags(columns), rows * constants)
    assert changed * columns == pytest.approx(fitted(matrix, constants), rel=1e-2, abs=0)


def test_negligible_terms_do_not_set_a_size():
    places = np.arange(60)
    kernel = np.exp(-((places[:, None] - places) ** 2) / 8)
    assert np.abs(np.log10(fitted(kernel, -kernel.sum(axis=1)))).max() < 0.5


class Hyperbola(spcabench.Problem):
    """The point nearest to a target above x y = 1, with every quantity in a unit of its own."""

    lower, upper = np.zeros(2), np.full(2, np.inf)

    def __init__(self, units, target, point):
        self.units, self.target, self.point = units, np.array(target), np.array(point)

    def start(self):
        return self.point / self.units[:2]

    def evaluate(self, x):
        return Values(self, x)


class Values(spcabench.Evaluation):
    def __init__(self, problem, x):
        self.x, self.units, self.own = x, problem.units, x * problem.units[:2]
        self.miss = self.own - problem.target
        self.objective = self.units[2] * self.miss @ self.miss
        self.constraints = self.units[3] * np.array([1 - self.own.prod()])

    def gradient(self):
        return 2 * self.units[2] * self.miss * self.units[:2]

    def jacobian(self):
        return -self.units[3] * (self.own[::-1] * self.units[:2])[None]


@pytest.mark.parametrize(
    ("target", "point", "status"),
    [
        ([0, 0], [1, 1], "converged"),
        ([0, 0], [1.1, 1 / 1.1], "stalled"),
        ([0, 0], [1, 0.999], "infeasible"),
        ([2, 3], [2, 3 + 1e-9], "converged"),
        ([2, 3], [2, 3.01], "stalled"),
    ],
)
def test_the_verdict_on_a_point_does_not_depend_on_units(target, point, status):
    @spcabench.register_strategy("stay", any_start=True)
    def stay(task):
        yield task.start.x

    for units in 10 ** np.random.default_rng(0).uniform(-9, 9, (8, 4)):
        assert spcabench.solve(Hyperbola(units, target, point), "stay").status == status
