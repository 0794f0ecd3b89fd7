"""What ``solve`` runs when it is not told: which strategies, and from how many starts."""

from spcabench.core.problem import Problem
from spcabench.core.relaxation import Relaxable
from spcabench.truss.design.problem import TrussProblem

_SPCA = "spca-exact[extrapolate=true,majorant=auto]"
_SMALL = 300
"""The most bars of a truss on which further starts take only seconds."""
_BUCKLING_STARTS = 4


def usual_strategies(problem: Problem, backend: str | None) -> list[str]:
    """The strategy to run, followed by the one to turn to if it gives up."""
    conic = "spca-penalty" if isinstance(problem, Relaxable) else _SPCA
    return ["newton", conic] if backend is None and problem.has_hessian else [conic]


def usual_starts(problem: Problem) -> int:
    """With buckling and redundant bars there are several optima, so a small truss gets more."""
    if not isinstance(problem, TrussProblem) or problem.model.euler is None:
        return 1
    bars, equations = problem.model.group.size, problem.model.geometry.size
    return _BUCKLING_STARTS if equations < bars <= _SMALL else 1
