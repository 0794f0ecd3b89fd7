"""How a run ended."""

from enum import StrEnum

FEASIBILITY = 1e-7
"""The largest relative violation that still counts as feasible, at every accuracy level."""
ROUNDING = 3e-8
"""What a solver's answer may miss a constraint by, in a problem with equalities or cones."""


class Status(StrEnum):
    """The verdict on a run. Only the independent check grants ``converged``."""

    CONVERGED = "converged"
    STALLED = "stalled"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INFEASIBLE = "infeasible"
    FAILED = "failed"
    SKIPPED = "skipped"
    INTERRUPTED = "interrupted"
    """Only an answer of ``solve`` has this one, and never a row of a run."""

    @property
    def advice(self) -> str:
        """What the status means and what to try next."""
        return _ADVICE[self]

    def advice_after(self, cause: str | None) -> str:
        """The same for a run whose row names the ``cause`` of its failure."""
        return _OUT_OF_MEMORY if cause == "memory" else self.advice


_OUT_OF_MEMORY = (
    "There is not enough memory. Raise --memory-limit, close other programs, or make the problem "
    "smaller."
)
_ADVICE = {
    Status.CONVERGED: "The point is feasible and stationary. Other starts may find better ones.",
    Status.STALLED: "The point is feasible but not stationary. Try another strategy or start.",
    Status.ITERATION_LIMIT: "The method was cut short. Raise its option max_iterations.",
    Status.TIME_LIMIT: "The method was cut short. Raise --time-limit.",
    Status.INFEASIBLE: "No feasible point was found. Relax the bounds or the limits.",
    Status.FAILED: "The method broke down. The best feasible point, if any, is kept.",
    Status.SKIPPED: "This combination did not run.",
    Status.INTERRUPTED: "Ctrl-C stopped the method. The best feasible point so far is kept.",
}
