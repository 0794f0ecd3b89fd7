"""The paper's toy problem (12), with its majorant (13)."""

from types import ModuleType

import numpy as np
from scipy import sparse

from spcabench.backends.analytic import HasMinimiser
from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.capabilities import HasLiftedForm, HasMajorant, Lifted
from spcabench.core.evaluation import Evaluation
from spcabench.core.instance import Instance
from spcabench.core.majorant import Majorant
from spcabench.core.problem import Problem
from spcabench.core.programs.assembly import Assembly
from spcabench.core.programs.conic import ConicProgram
from spcabench.core.programs.subproblem import Embedding, Subproblem


class Toy(Problem, HasMajorant, HasLiftedForm):
    """Minimise |x - (a, a)|^2 subject to x1 x2 <= 1 and 0.01 <= x <= 100."""

    has_hessian = True

    def __init__(self, a: float) -> None:
        self.a = a
        self.lower, self.upper = np.full(2, 0.01), np.full(2, 100.0)

    def start(self) -> Vector:
        return np.array([5.0, 0.02])

    def random_start(self, rng: np.random.Generator) -> Vector:
        first = np.exp(rng.uniform(np.log(0.1), np.log(10.0)))
        return self.clip(np.array([first, rng.uniform(0.1, 0.9) / first]))

    def evaluate(self, x: Vector) -> Evaluation:
        return _Quadratics(self.a, np.array([[0.0, 1.0], [1.0, 0.0]]), x)

    def majorant(self, at: Evaluation, name: str = "paper", delta: float = 1e-3) -> Majorant:
        return _Ellipse(self, at.x[1] / at.x[0])

    def lifted(self, casadi: ModuleType, start: Evaluation) -> Lifted:
        x = casadi.SX.sym("x", 2)
        bounds = {
            "lbx": self.lower,
            "ubx": self.upper,
            "lbg": -np.full(1, np.inf),
            "ubg": np.ones(1),
        }
        nlp = {"x": x, "f": casadi.sumsqr(x - self.a), "g": x[0] * x[1]}
        return Lifted(nlp, bounds | {"x0": start.x}, lambda z: z)

    def scale(self, x: Vector) -> Vector:
        return np.ones(2)

    def magnitude(self, objective: float) -> float:
        return max(abs(objective), 1.0)


def toy(a: float) -> Instance:
    """The toy with the paper's stopping rule. For 1 <= a <= 2 its solution is (1, 1)."""
    return Instance(
        Toy(a), 2 * (a - 1) ** 2, origin="closed form", absolute_gap=True, paper_rule=(1e-8, 30)
    )


class _Quadratics(Evaluation):
    """The objective with the constraint x'Mx / 2 <= 1, which covers both g and G."""

    def __init__(self, a: float, curvature: Matrix, x: Vector) -> None:
        self.a, self.curvature, self.x = a, curvature, x
        self.objective = float((x - a) @ (x - a))
        self.constraints = np.array([x @ curvature @ x / 2 - 1])

    def gradient(self) -> Vector:
        return 2 * (self.x - self.a)

    def jacobian(self) -> Matrix:
        return (self.curvature @ self.x)[None]

    def hessian(self, multipliers: Vector, weight: float = 1.0) -> Matrix:
        return 2 * weight * np.eye(2) + multipliers[0] * self.curvature


class _Ellipse(Majorant, HasMinimiser):
    """G(x, lambda) = lambda x1^2 / 2 + x2^2 / (2 lambda) <= 1."""

    def __init__(self, problem: Toy, ratio: float) -> None:
        self.problem, self.axes = problem, np.array([ratio, 1 / ratio])

    def evaluate(self, x: Vector) -> Evaluation:
        return _Quadratics(self.problem.a, np.diag(self.axes), x)

    def minimiser(self) -> Vector:
        """x = clip(a / (1 + mu axes)), with the multiplier mu that puts it on the ellipse."""
        from scipy.optimize import brentq

        def point(multiplier: float) -> Vector:
            return self.problem.clip(self.problem.a / (1 + multiplier * self.axes))

        def excess(multiplier: float) -> float:
            return float(self.axes @ point(multiplier) ** 2 / 2 - 1)

        if excess(0.0) <= 0:
            return point(0.0)
        return point(brentq(excess, 0.0, 1e7, xtol=1e-300, rtol=1e-15, maxiter=500))

    def conic(self, rows: Indices | None = None) -> Subproblem:
        """Minimise the distance to (a, a), which has the same solution as its square."""
        problem, assembly = self.problem, Assembly()
        x, distance = assembly.variables(2), assembly.variables(1)
        box = assembly.inequalities(2, 2)
        assembly.add(box, x, [[1.0], [-1.0]])
        assembly.constant(box, [-problem.lower, problem.upper])
        objective, ellipse = assembly.cones(2, 3)
        assembly.add(objective, np.r_[distance, x], 1.0)
        assembly.constant(objective[1:], -problem.a)
        assembly.constant(ellipse[:1], 1.0)
        assembly.add(ellipse[1:], x, np.sqrt(self.axes / 2))
        return Subproblem(assembly.program(distance, np.ones(1)), lambda z: z[x], self._embedding)

    def _embedding(self) -> Embedding:
        """Further terms must be added to the square itself. The cone is 4 (G + 1) <= 2^2 - 0^2."""
        problem, identity = self.problem, sparse.identity(2, format="csc")
        roots = sparse.diags(np.sqrt(2 * self.axes))
        program = ConicProgram(
            np.full(2, -2 * problem.a),
            sparse.vstack([-identity, identity, sparse.csc_matrix((2, 2)), -roots], "csc"),
            np.r_[-problem.lower, problem.upper, 2.0, 0.0, 0.0, 0.0],
            nonnegative=4,
            second_order=(4,),
            quadratic=2 * identity,
        )
        right_sides = sparse.csc_matrix(([1.0, 1.0], ([4, 5], [0, 0])), (8, 1))
        return Embedding(program, np.zeros(2), identity, 1.0, right_sides)
