"""The further work that a small truss gets when ``solve`` is left to choose."""

from spcabench.families.truss.design.problem import TrussProblem

POLISH = "spca-exact[extrapolate=true,majorant=auto,max_iterations=100]", "structured"
"""It improves a given design, and unlike a barrier method stays in that design's valley."""
FINISHERS = ("slsqp[max_iterations=30]", None), POLISH
"""Those that do so for a design that is all but optimal."""

_SMALL = 300
"""The most bars of a truss on which further work takes only seconds."""
_FEW_LOADS = 20_000
"""The same for its bars times its load vectors."""
_FEWEST_TRIES = 4
_MOST_ENTRIES = 5e6
"""Of the dense matrices that a search works with."""


def search_pays(problem: TrussProblem, seconds: float) -> bool:
    """Whether loads have more than one path, and a few tries fit. It never reads the clock."""
    count, entries = problem.model.variables, problem.dense_entries()
    if count == 1 or not problem.truss.redundant or entries > _MOST_ENTRIES:
        return False
    one_try = 5e-7 * count**2.5 + 2.5e-7 * entries  # Seconds, fitted on one core.
    return _FEWEST_TRIES * one_try <= seconds


def patience(problem: TrussProblem) -> float:
    """How many tries without a gain end a search that has met only one optimum.

    Without buckling a second optimum is rare, and is sought at length only where tries are cheap.
    """
    count = problem.model.variables
    return min(max(300 / count, 5), 30) if problem.model.euler is None else 15 + count / 2


def is_small(problem: TrussProblem) -> bool:
    """Whether polishing a design, which nobody asked for, costs little."""
    bars = problem.model.group.size
    return bars <= _SMALL and bars * problem.model.loads.shape[1] <= _FEW_LOADS
