"""What the SPCA strategies share: the choice of majorant and of acceleration."""

from dataclasses import dataclass
from typing import Literal

from spcabench.core.arrays import Vector
from spcabench.core.errors import InputError, Unsupported
from spcabench.core.problem import Evaluation, Majorant, Problem
from spcabench.strategies.base import Strategy

MajorantName = Literal["paper", "balanced", "separable", "auto"]
_PREFERRED = "separable", "balanced"


@dataclass(frozen=True, kw_only=True)
class Spca(Strategy):
    """A method that steps on the convex subproblem (P_x)."""

    majorant: MajorantName = "paper"
    """``auto`` is the first that the problem has of ``separable``, ``balanced`` and its own."""
    delta: float = 1e-3
    """The paper's majorant gives way to the signed pair where its cosine is below this."""
    extrapolate: bool = False
    adaptive: bool = False
    """Take the majorant's lambda from the last step, where the majorant leaves it free."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.delta <= 1:
            raise InputError(f"delta must be above 0 and at most 1, not {self.delta:g}")

    def chosen(self, problem: Problem) -> str:
        """The name of the majorant. If the problem has none such, the run is skipped."""
        name, have = self.majorant, problem.majorants
        if name == "auto":
            return next((name for name in _PREFERRED if name in have), have[0])
        if name not in have:
            why = f" ({problem.lacking[name]})" if name in problem.lacking else ""
            raise Unsupported(f"this problem has no majorant {name!r}{why}, only {', '.join(have)}")
        return name

    def around(self, problem: Problem, at: Evaluation, earlier: Vector | None = None) -> Majorant:
        """The subproblem at an iterate, whose predecessor was ``earlier``."""
        majorant = problem.majorant(at, self.chosen(problem), self.delta)
        return majorant.adapted(earlier) if self.adaptive and earlier is not None else majorant
