"""Solve the levels of the relaxation that fit in a budget of time and memory."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.programs.conic import Backend, ConicSettings, ConicSolution
from spcabench.core.system import memory
from spcabench.families.truss.design.problem import TrussProblem
from spcabench.families.truss.design.relaxation.program import Relaxation
from spcabench.families.truss.design.relaxation.statics import Statics, weighed_basis
from spcabench.families.truss.mechanics.model import Model

_SET_UP, _WHOLE_SOLVE = 4, 25
"""In iterations of an interior-point solver. Its set-up cannot be interrupted."""


@dataclass(frozen=True)
class SolvedLevel:
    """A relaxation and what the backend made of it."""

    relaxation: Relaxation
    solution: ConicSolution
    name: str
    seconds: float

    def design(self) -> Vector | None:
        """The relaxed design. It is within the bounds, but as a rule not feasible."""
        x = sound(self.solution.x, self.relaxation.program.cost)
        return None if x is None else self.relaxation.statics.design(x[self.relaxation.volumes])


class Hierarchy:
    """Solves a level in full if that fits, or else without the perturbations, or else not.

    Buckling and self-weight are relaxed over ranges. ``narrow`` supplies them, for a given level.
    """

    def __init__(
        self,
        problem: TrussProblem,
        backend: Backend,
        deadline: float,
        memory_limit: float | None = None,
        narrow: Callable[[Statics, int], Statics] = lambda statics, _: statics,
    ) -> None:
        self.problem, self.backend, self.deadline = problem, backend, deadline
        self._memory_limit, self._narrow = memory_limit, narrow
        self._models = [problem.model]
        if problem.model.loads.shape[1] > len(problem.model.cases):
            self._models.append(Model(problem.model.geometry, nominal=True))
        self._slowness = 1.0  # Of this machine and backend, against the estimates.

    def solve(self, level: int, tolerance: float, certain: bool = False) -> SolvedLevel | None:
        """Level 1 or 2; ``None`` if it does not fit, says nothing, or has no solution.

        With ``certain``, only the form without the perturbations is tried, if there are any.
        """
        if level == 1 and not self.problem.model.stressed.size:
            return None
        for model in self._models[certain:]:
            step, size = effort(model, level)
            left = self.deadline - perf_counter()
            if _WHOLE_SOLVE * step * self._slowness > left:
                continue
            if model.weights is None and not model.loads.any():
                continue
            if size > memory.budget(self._memory_limit):
                continue
            statics = Statics(self.problem, model)
            relaxation = Relaxation(
                statics if model.homogeneous else self._narrow(statics, level), level
            )
            began = perf_counter()
            left = self.deadline - began - _SET_UP * step * self._slowness
            solution = self.backend.solve(
                relaxation.program, ConicSettings(tolerance, max(left, 1e-3))
            )
            if (taken := perf_counter() - began) > 0.2:
                self._slowness = max(1.0, taken / step / (solution.iterations + _SET_UP))
            if solution.status in ("infeasible", "unbounded"):
                return None
            partly = "" if model is self.problem.model else " without the uncertainty"
            return SolvedLevel(relaxation, solution, f"level {level} relaxation{partly}", taken)
        return None


def effort(model: Model, level: int) -> tuple[float, float]:
    """Roughly the seconds of one interior-point iteration, and the bytes of a solve.

    The factor is taken to be a band like that of K, with a block for each pair of axes. The
    constants come from Clarabel on one core, and tend to overstate.
    """
    geometry, (chosen, mix) = model.geometry, weighed_basis(model)
    bars, loads, terms = model.group.size, mix.shape[1], np.count_nonzero(mix)
    sides = 2 if model.euler is None else 3
    entries = geometry.rows.nnz * chosen.size + sides * model.stressed.size * (
        terms + len(model.cases)
    )
    if level == 2:
        responses = geometry.rows.nnz * model.stressed.size / bars + model.displaced.size
        entries += sides * responses * terms + 7 * bars * (3 * loads - 2 * len(model.cases))
        entries += 0 if model.weights is None else 16 * model.variables * chosen.size
    block = level * chosen.size
    factor = geometry.size * geometry.width * block**2
    return 1e-6 * entries + 1e-10 * factor * geometry.width * block, 600 * entries + 16 * factor


def sound(vector: Vector | None, like: Vector) -> Vector | None:
    """A backend's vector, unless its shape is wrong or it has entries too wild to compute with."""
    if vector is None or np.shape(vector) != like.shape or not (np.abs(vector) < 1e50).all():
        return None
    return np.array(vector, dtype=float)
