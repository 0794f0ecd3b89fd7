"""SPCA that takes an FDIPA step on each subproblem, and does not solve it."""

from collections.abc import Iterator
from dataclasses import dataclass

from spcabench.core.arrays import Vector
from spcabench.core.errors import InputError
from spcabench.strategies.base import Task
from spcabench.strategies.direct.fdipa import Fdipa, Stepper
from spcabench.strategies.spca.extrapolation import Extrapolation
from spcabench.strategies.spca.options import MajorantName, Spca


@dataclass(frozen=True, kw_only=True)
class SpcaFdipa(Spca, Fdipa):
    """SPCA with a few FDIPA steps, by default one, on each subproblem (section 2.2)."""

    inner_steps: int = 1
    keep_multipliers: bool = True
    """Carry the multipliers from one subproblem to the next. The paper resets them."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.inner_steps < 1:
            raise InputError(f"inner_steps must be at least 1, not {self.inner_steps}")

    def steps(self, task: Task) -> Iterator[Vector]:
        problem, at, earlier = task.problem, task.start, None
        stepper, extrapolate = Stepper(problem), Extrapolation(problem, at, interior=True)
        while True:
            # The majorant touches at the iterate, so the first step can use the problem's slopes.
            majorant, inner = self.around(problem, at, earlier), at
            if not self.keep_multipliers:
                stepper.multipliers = None
            for _ in range(self.inner_steps):
                if (following := stepper.step(inner, majorant.evaluate)) is None:
                    break
                inner = following
                task.tally.inner_iterations += 1
            if inner is at or not (reached := problem.evaluate(inner.x)).worst < 0:
                return
            stepper.learn(at, reached)
            earlier = at.x
            at = extrapolate(reached) if self.extrapolate else reached
            yield at.x


@dataclass(frozen=True, kw_only=True)
class SpcaFast(SpcaFdipa):
    """The fastest SPCA measured: one FDIPA step, an adaptive separable majorant, extrapolation."""

    majorant: MajorantName = "auto"
    extrapolate: bool = True
    adaptive: bool = True
