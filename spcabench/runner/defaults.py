"""What ``solve`` runs when it is not told: which strategy, from how many starts, and what next."""

import dataclasses
import math

from spcabench.core.problem import Problem
from spcabench.core.relaxation import Relaxable
from spcabench.core.status import Status
from spcabench.runner.solution import Solution
from spcabench.truss.design.problem import TrussProblem

_SPCA = "spca-exact[extrapolate=true,majorant=auto]"
_SMALL = 300
"""The most bars of a truss on which further work takes only seconds."""
_BUCKLING_STARTS = 4


def first_strategy(problem: Problem, backend: str | None) -> str:
    """``newton`` where it applies, unless a backend is named."""
    return "newton" if backend is None and problem.has_hessian else _conic_strategy(problem)


def usual_starts(problem: Problem) -> int:
    """With buckling and redundant bars there are several optima, so a small truss gets more."""
    if isinstance(problem, TrussProblem) and _small(problem) and problem.model.euler is not None:
        redundant = problem.model.group.size > problem.model.geometry.size
        return _BUCKLING_STARTS if redundant else 1
    return 1


def second_try(problem: Problem, first: Solution) -> tuple[str, str] | None:
    """The strategy and backend that follow ``newton``, if it left work undone.

    It can stall at a kink of the worst case, which an exact subproblem takes in its stride.
    """
    if first.row["cause"] == "method":
        return _conic_strategy(problem), "clarabel"
    if first.status == Status.STALLED and isinstance(problem, TrussProblem) and _small(problem):
        return _SPCA, "structured"
    return None


def better(first: Solution, second: Solution) -> Solution:
    """The second try, unless it is no lighter than a design at which the first one stalled."""
    if first.status != Status.STALLED or first.objective is None:
        return second
    lighter = second.x is not None and (second.objective or math.inf) < first.objective
    return dataclasses.replace(second if lighter else first, seconds=first.seconds + second.seconds)


def _conic_strategy(problem: Problem) -> str:
    return "spca-penalty" if isinstance(problem, Relaxable) else _SPCA


def _small(problem: TrussProblem) -> bool:
    return problem.model.group.size <= _SMALL
