"""The relaxed design as a starting point."""

from time import perf_counter

from spcabench.core.arrays import Vector
from spcabench.core.programs.conic import Backend, ConicSettings
from spcabench.core.system import memory
from spcabench.families.truss.design.problem import TrussProblem
from spcabench.families.truss.design.relaxation.hierarchy import SET_UP, WHOLE_SOLVE, effort, models
from spcabench.families.truss.design.relaxation.program import Relaxation
from spcabench.families.truss.design.relaxation.statics import Statics

_TOLERANCE = 1e-2
"""An exact solution has idle bars so thin that they break their limits, and are slow to regrow."""


def relaxed_design(problem: TrussProblem, backend: Backend, time_limit: float) -> Vector | None:
    """The volumes of the best level that fits in the time. They still need scaling up."""
    deadline = perf_counter() + time_limit
    for level in (2, 1):
        for model in models(problem, level):
            step, size = effort(model, level)
            if WHOLE_SOLVE * step > deadline - perf_counter() or size > memory.budget(None):
                continue
            relaxation = Relaxation(Statics(problem, model), level)
            left = max(deadline - perf_counter() - SET_UP * step, 1e-3)
            solution = backend.solve(relaxation.program, ConicSettings(_TOLERANCE, left))
            design = relaxation.design(solution.x)
            if design is not None and solution.status not in ("infeasible", "unbounded"):
                return design
            break
    return None
