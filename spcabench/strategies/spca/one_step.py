"""SPCA that takes an FDIPA step on each subproblem, and does not solve it."""

from collections.abc import Iterator
from dataclasses import dataclass

from spcabench.core.arrays import Vector
from spcabench.core.errors import InputError
from spcabench.core.problem import Evaluation, Majorant, Problem
from spcabench.strategies.base import Task
from spcabench.strategies.direct.fdipa import Fdipa, Stepper
from spcabench.strategies.direct.newton import MARGIN
from spcabench.strategies.spca.extrapolation import Extrapolation
from spcabench.strategies.spca.options import MajorantName, Spca
from spcabench.strategies.spca.second_order import SecondOrder
from spcabench.strategies.start import interior_start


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
        return self._fdipa_steps(task, task.start)

    def _cheap(self, problem: Problem) -> bool:
        """Whether the majorant is the one that has a sparse form and a diagonal curvature."""
        name = self.chosen(problem)
        return name == "separable" or (name == "balanced" and "separable" not in problem.majorants)

    def _subproblem(self, task: Task, at: Evaluation, earlier: Vector | None) -> Majorant:
        """One step needs no slopes of the majorant, so its sparse form will do, if it has one."""
        problem = task.problem
        if (form := problem.sparse_form()) is None:
            return self.around(problem, at, earlier)
        if self.inner_steps > 1 or not self._cheap(problem):
            task.ensure_dense_fits()
            return self.around(problem, at, earlier)
        majorant = form.majorant(at)
        return majorant.adapted(earlier) if self.adaptive and earlier is not None else majorant

    def _fdipa_steps(self, task: Task, at: Evaluation) -> Iterator[Vector]:
        problem, earlier = task.problem, None
        stepper, extrapolate = Stepper(problem), Extrapolation(problem, at, interior=True)
        while True:
            # The majorant touches at the iterate, so the first step can use the problem's slopes.
            majorant, inner = self._subproblem(task, at, earlier), at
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
    """The fastest SPCA measured: one step on an adaptive separable majorant, extrapolated.

    Under self-weight the majorant is the balanced one. The step is of second order on a truss, and
    FDIPA's elsewhere, or if the majorant, ``extrapolate``, ``inner_steps`` or ``keep_multipliers``
    is changed.
    """

    majorant: MajorantName = "auto"
    extrapolate: bool = True
    adaptive: bool | None = None  # type: ignore[assignment]
    """By default, it is on unless a majorant is named."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.adaptive is None:
            object.__setattr__(self, "adaptive", self.majorant == "auto")

    def begin(self, task: Task) -> Evaluation:
        return interior_start(task, MARGIN) if self._second_order(task) else super().begin(task)

    def steps(self, task: Task) -> Iterator[Vector]:
        at, earlier = task.start, None
        if self._second_order(task):
            method = SecondOrder(task)
            while method.step_on(self._subproblem(task, at, earlier)):
                task.tally.inner_iterations += 1
                at, earlier = method.at, at.x
                yield at.x
            if method.finished:
                return
        yield from self._fdipa_steps(task, at)

    def _second_order(self, task: Task) -> bool:
        plain = self.extrapolate and self.keep_multipliers and self.inner_steps == 1
        return plain and task.problem.has_hessian and self._cheap(task.problem)
