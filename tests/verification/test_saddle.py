"""Saddle points are left for a lighter checked point, and minima are left alone."""

import numpy as np
import pytest
from support import problem_of, random_truss

from spcabench.backends.clarabel import Clarabel
from spcabench.core.evaluation import Evaluation
from spcabench.core.problem import Problem
from spcabench.core.saddle import escape
from spcabench.core.status import FEASIBILITY
from spcabench.spca.variants import SpcaExact
from spcabench.strategies.direct.newton import Newton
from spcabench.strategies.loop import Loop


class OutsideEllipsoid(Problem):
    """The nearest point to the origin outside an ellipsoid: each axis's end is stationary."""

    has_hessian = True
    lower, upper = np.full(3, -np.inf), np.full(3, np.inf)
    axes = np.array([1.0, 2.0, 3.0])

    def start(self):
        return self.axes

    def evaluate(self, x):
        return OnEllipsoid(x, self.axes)


class OnEllipsoid(Evaluation):
    def __init__(self, x, axes):
        self.x, self.axes, self.objective = x, axes, float(x @ x)
        self.constraints = np.array([1 - ((x / axes) ** 2).sum()])

    def gradient(self):
        return 2 * self.x

    def jacobian(self):
        return -2 * (self.x / self.axes**2)[None]

    def hessian(self, multipliers, weight=1.0):
        return 2 * np.diag(weight - multipliers[0] / self.axes**2)


@pytest.fixture(scope="module")
def saddle():
    """Where extrapolated SPCA ends on example3, 5% above the best known design."""
    problem = problem_of("example3")
    loop = Loop(problem, SpcaExact(majorant="separable", extrapolate=True))
    return problem, problem.check(loop.run(problem, problem.start(), Clarabel()).x)


def test_the_saddle_of_example3_is_left(saddle):
    problem, at = saddle
    assert at.objective == pytest.approx(5609.33, rel=1e-5)
    found = escape(problem, at, 1e-6, np.inf)
    again = problem.check(found.x)
    assert again.objective < 0.999 * at.objective and problem.violation(again) <= FEASIBILITY


def test_a_gain_within_the_accuracy_or_a_passed_deadline_gives_nothing(saddle):
    assert escape(*saddle, 1e-2, np.inf) is None
    assert escape(*saddle, 1e-6, 0.0) is None


@pytest.mark.parametrize(("axis", "is_minimum"), [(0, True), (1, False), (2, False)])
def test_only_the_shortest_axis_of_an_ellipsoid_is_a_minimum(axis, is_minimum):
    problem = OutsideEllipsoid()
    at = problem.check(np.diag(problem.axes)[axis])
    found = escape(problem, at, 1e-6, np.inf)
    assert (found is None) == is_minimum
    if found:
        assert 1 <= found.objective < at.objective - 0.01 and found.worst <= FEASIBILITY


def test_the_second_minimum_of_bar10_is_no_saddle():
    problem = problem_of("bar10")
    areas = np.array([30.7297, 0.1, 23.9407, 14.7331, 0.1, 0.1, 8.5406, 20.9510, 20.8358, 0.1])
    at = problem.check(problem.moves.onto_limits(problem.check(areas * problem.truss.lengths)))
    assert at.objective == pytest.approx(5076.669, rel=1e-5)
    assert escape(problem, at, 1e-7, np.inf) is None


@pytest.mark.parametrize(
    "source",
    ["example1", "example2-nominal", "example3", "example4", "bar25", "bar72", "grid7x3", 1, 2, 3],
)
def test_minima_are_left_alone(source):
    problem = problem_of(random_truss(source) if isinstance(source, int) else source)
    x = Loop(problem, Newton()).run(problem, problem.start()).x
    assert escape(problem, problem.check(x), 1e-6, np.inf) is None
