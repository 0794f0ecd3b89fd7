"""A problem that has been read, and its majorant, as strategies see them."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from spcabench.core.arrays import Indices, Mask, Matrix, Vector
from spcabench.core.evaluation import Evaluation
from spcabench.core.majorant import Majorant
from spcabench.core.moves import Box, Moves, Space
from spcabench.core.programs.subproblem import Subproblem
from spcabench.core.status import ROUNDING
from spcabench.families.models.audit import Violation
from spcabench.families.models.expressions import differences
from spcabench.families.models.model.bounds import Majorants
from spcabench.families.models.model.functions import Functions
from spcabench.families.models.model.projection import EXACT, project
from spcabench.families.models.model.subproblem import deepest
from spcabench.families.models.model.values import Values
from spcabench.families.models.terms.stated import Stated


class Point(Evaluation):
    """The problem at one point."""

    audit: Violation | None = None
    """The violation of the user's own constraints, if they were consulted."""

    def __init__(self, values: Values) -> None:
        self.values, self.x = values, values.x
        self.objective, self.constraints = float(values.outputs[0]), values.outputs[1:]

    def gradient(self) -> Vector:
        return self.lagrangian_gradient(np.zeros(self.constraints.size))

    def jacobian(self) -> Matrix:
        return self._dense

    def lagrangian_gradient(self, multipliers: Vector) -> Vector:
        return self.values.gradient_of(np.append(1.0, multipliers))

    @cached_property
    def excess(self) -> float:
        """The largest constraint, over its size."""
        value = float(self.values.relative.max(initial=-np.inf))
        return np.inf if np.isnan(value) or not np.isfinite(self.objective) else value

    @cached_property
    def worst(self) -> float:  # type: ignore[override]
        """No solver meets an equality exactly, so a violation by rounding counts as none."""
        return 0.0 if 0 < self.excess <= ROUNDING else self.excess

    @cached_property
    def _dense(self) -> Matrix:
        return self.values.jacobian.toarray()[1:]


class Projecting(Moves):
    """Feasibility is restored by Gauss-Newton steps, which need no dense Jacobian."""

    def __init__(self, problem: Space, functions: Functions) -> None:
        super().__init__(problem)
        self.typical = functions.floors[: functions.size]
        self.objective_floor = functions.objective.floor

    def restore(self, at: Evaluation, depth: float = 0.0, box: Box | None = None) -> Evaluation:
        if depth or not isinstance(at, Point) or at.excess <= EXACT:
            return at
        return Point(project(at.values, box or (self.problem.lower, self.problem.upper)))

    def retreat(self, at: Evaluation, margin: float) -> Evaluation:
        """Part of the way to the middle of the subproblem, which also leaves a kink."""
        problem = self.problem
        if not isinstance(at, Point):
            return at
        loose, free = at.values.functions.kinds.inequalities, problem.lower < problem.upper
        size = problem.scale(at.x)
        distance = (np.minimum(at.x - problem.lower, problem.upper - at.x) / size)[free]
        if min(-at.constraints[loose].max(initial=-1.0), distance.min(initial=1.0)) > 1e-6:
            return at
        for share in (1e-2, 1e-5):
            inset = share * np.minimum(size, problem.upper - problem.lower)
            lower = np.maximum(problem.lower + inset, at.x - size)
            upper = np.minimum(problem.upper - inset, at.x + size)
            if (found := deepest(at.values, (lower, upper), loose)) and found[1] < 0:
                return problem.evaluate(at.x + (1 - 1 / margin) * (found[0] - at.x))
        return at


class Surrogate(Majorant):
    """The majorants around one point."""

    def __init__(self, at: Point, box: Box, subproblem: Callable[[], Subproblem]) -> None:
        self.at, self._box, self._subproblem = at, box, subproblem

    def evaluate(self, x: Vector) -> Evaluation:
        return _Bounds(self._majorants, x)

    def conic(self, rows: Indices | None = None) -> Subproblem:
        return self._subproblem()

    def bounded(self, at: Evaluation) -> Vector:
        """Nothing is claimed of a point outside the domains."""
        outside = (at.constraints[self.at.values.functions.is_domain] > 0).any()
        return at.constraints * (np.nan if outside and (at.x != self.at.x).any() else 1.0)

    def doubtful(self, condition: str) -> Mask | bool:
        """Slopes part at every kink. That is a fault only in a user's G or given gradient."""
        if condition in ("touch", "bound"):
            return True
        functions = self.at.values.functions
        stated = np.zeros(functions.width)
        for batch in functions.batches:
            if isinstance(batch.kind, Stated):
                given = batch.kind.constraint.gradient is not None
                stated[functions.size + batch.results] = given or condition != "derivative"
        return (functions.outputs @ stated)[1:] != 0

    def diagnose(self) -> str | None:
        found = deepest(self.at.values, self._box, ~self.at.values.functions.kinds.linear)
        if found is None or found[1] < -1e-7:
            return None
        return (
            "the subproblem has no Slater point (Assumption 2): no point is strictly inside all "
            "its curved constraints; try another start, or a tighter majorant"
        )

    @cached_property
    def _majorants(self) -> Majorants:
        return Majorants(self.at.values)


class _Bounds(Evaluation):
    """The majorants at one point. Only a second inner step asks for their derivatives."""

    def __init__(self, majorants: Majorants, x: Vector) -> None:
        self.majorants, self.x = majorants, x
        outputs = majorants(x)
        self.objective, self.constraints = float(outputs[0]), outputs[1:]

    def gradient(self) -> Vector:
        return self._slopes[0]

    def jacobian(self) -> Matrix:
        return self._slopes[1:]

    @cached_property
    def _slopes(self) -> Matrix:
        scale = self.majorants.around.scale
        return differences(lambda z: self.majorants(z * scale), self.x / scale) / scale
