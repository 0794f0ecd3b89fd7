"""The relaxed design as a starting point."""

from time import perf_counter

from spcabench.core.arrays import Vector
from spcabench.core.programs.conic import Backend
from spcabench.families.truss.design.problem import TrussProblem
from spcabench.families.truss.design.relaxation.hierarchy import Hierarchy

_TOLERANCE = 1e-2
"""An exact solution has idle bars so thin that they break their limits, and are slow to regrow."""


def relaxed_design(problem: TrussProblem, backend: Backend, time_limit: float) -> Vector | None:
    """The volumes of the best level that fits in the time. They still need scaling up."""
    hierarchy = Hierarchy(problem, backend, perf_counter() + time_limit)
    for level in (2, 1):
        if (solved := hierarchy.solve(level, _TOLERANCE)) and (
            design := solved.design()
        ) is not None:
            return design
    return None
