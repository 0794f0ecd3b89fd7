"""One subproblem of Algorithm 1 as a problem of its own, so that backends meet identical work."""

from spcabench.core.arrays import Vector
from spcabench.core.capabilities import HasMajorant, HasSparseForm
from spcabench.core.evaluation import Evaluation
from spcabench.core.majorant import Majorant
from spcabench.core.problem import Problem
from spcabench.core.programs.conic import ConicSettings
from spcabench.families.truss.design.problem import TrussProblem
from spcabench.families.truss.structured.backend import Structured
from spcabench.strategies.start import feasible_start

_REACHED: dict[tuple[str, int], Vector] = {}
"""Iterates by the digest of the problem's data and their number; each is found once a process."""


class FrozenSubproblem(Problem, HasMajorant, HasSparseForm):
    """The convex problem that Algorithm 1 meets after ``steps`` steps on ``original``.

    Its constraints are the paper's majorant, evaluated by code that no backend shares. It starts
    where that touches, and it is its own majorant.
    """

    majorants_proven = True

    def __init__(self, original: TrussProblem, steps: int, data: str) -> None:
        self.lower, self.upper, self._original = original.lower, original.upper, original
        if (data, steps) not in _REACHED:
            _REACHED[data, steps] = _iterate(original, steps)
        self._start = _REACHED[data, steps].copy()
        self._majorant = original.majorant(original.evaluate(self._start))

    def start(self) -> Vector:
        return self._start.copy()

    def evaluate(self, x: Vector) -> Evaluation:
        return self._majorant.evaluate(x)

    def majorant(self, at: Evaluation, name: str = "paper", delta: float = 1e-3) -> Majorant:
        return self._majorant

    def scale(self, x: Vector) -> Vector:
        return self._original.scale(x)

    def magnitude(self, objective: float) -> float:
        return self._original.magnitude(objective)

    def expand(self, x: Vector) -> Vector:
        return self._original.expand(x)

    def sparse_form(self) -> None:
        return None

    def dense_entries(self) -> int:
        return self._original.dense_entries()


def _iterate(problem: TrussProblem, steps: int) -> Vector:
    at = feasible_start(problem, problem.start(), float("inf"))
    for _ in range(steps):
        answer = Structured().solve_volumes(problem.majorant(at).in_volumes(), ConicSettings())
        assert answer.x is not None
        following = problem.evaluate(problem.clip(answer.x))
        at = following if following.worst <= 0 else problem.moves.restore(following) or at
    return at.x
