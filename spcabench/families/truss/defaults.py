"""The further work that a small truss gets when ``solve`` is left to choose."""

from spcabench.core.problem import Problem
from spcabench.families.truss.design.problem import TrussProblem

POLISH = "spca-exact[extrapolate=true,majorant=auto,max_iterations=100]", "structured"
"""It improves a given design, and unlike a barrier method stays in that design's valley."""

_SMALL = 300
"""The most bars of a truss on which further work takes only seconds."""
_FEW_LOADS = 20_000
"""The same for its bars times its load vectors."""
_TINY = 50
"""The most design variables with which SLSQP is as quick as ``newton``."""


def further_starts(problem: Problem) -> list[str]:
    """A strategy for each random start that follows the usual one.

    With buckling and redundant bars there are many optima. A barrier method tends to the same few
    from any start, and SLSQP to others.
    """
    if not (isinstance(problem, TrussProblem) and is_small(problem)):
        return []
    model = problem.model
    if model.euler is None or not problem.truss.redundant:
        return []
    return ["newton"] * 3 + ["slsqp[max_iterations=300]"] * 4 * (model.variables <= _TINY)


def is_small(problem: Problem) -> bool:
    """Whether it is a truss on which work that nobody asked for costs little."""
    if not isinstance(problem, TrussProblem):
        return False
    bars = problem.model.group.size
    return bars <= _SMALL and bars * problem.model.loads.shape[1] <= _FEW_LOADS
