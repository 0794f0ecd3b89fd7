"""What the SPCA strategies share: the choice of majorant and of acceleration."""

from dataclasses import dataclass
from typing import Literal

from spcabench.core.arrays import Vector
from spcabench.core.errors import InputError, Unsupported
from spcabench.core.problem import Evaluation, Majorant, Problem
from spcabench.strategies.base import Strategy

MajorantName = Literal["paper", "balanced", "separable", "auto"]
_PREFERRED = "separable"


@dataclass(frozen=True, kw_only=True)
class Spca(Strategy):
    """A method that steps on the convex subproblem (P_x)."""

    majorant: MajorantName = "paper"
    """``auto`` is ``separable`` where the problem has it, and else the problem's own."""
    delta: float = 1e-3
    """The paper's majorant gives way to the signed pair where its cosine is below this."""
    extrapolate: bool = False
    adaptive: bool = False
    """Take the majorant's lambda from the last step, where the majorant leaves it free."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.delta <= 1:
            raise InputError(f"delta must be above 0 and at most 1, not {self.delta:g}")

    def around(self, problem: Problem, at: Evaluation, earlier: Vector | None = None) -> Majorant:
        """The subproblem at an iterate, whose predecessor was ``earlier``."""
        name: str = self.majorant
        if name == "auto":
            name = _PREFERRED if _PREFERRED in problem.majorants else problem.majorants[0]
        if name not in problem.majorants:
            have = ", ".join(problem.majorants)
            raise Unsupported(f"this problem has no majorant {name!r}, only {have}")
        majorant = problem.majorant(at, name, self.delta)
        return majorant.adapted(earlier) if self.adaptive and earlier is not None else majorant
