"""Algorithm 1: solve each convex subproblem, on a backend."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spcabench.core.arrays import Indices, Mask, Vector
from spcabench.core.errors import MethodFailed
from spcabench.core.moves import SLACK
from spcabench.core.problem import Evaluation, Majorant
from spcabench.core.programs.conic import ConicSolution
from spcabench.strategies.base import Task
from spcabench.strategies.repair import repair
from spcabench.strategies.spca.extrapolation import Extrapolation
from spcabench.strategies.spca.options import Spca

_LOOSEST = 1e-3
_SHARE = 0.1
"""An inexact solve's tolerance is this share of the last relative gain."""
_NEAR = 0.15
"""Screening keeps the constraints that are within this of the worst."""


@dataclass(frozen=True, kw_only=True)
class SpcaExact(Spca):
    """SPCA with each subproblem solved by a backend (Algorithm 1)."""

    inexact: bool = False
    """Start with a loose inner tolerance, tighten it as steps shrink, and warm-start."""
    screen: bool = False
    """Leave constraints that are far from active out of the subproblem."""
    repair: bool = True
    """False reports each answer as the backend gave it, feasible or not, so as to measure it."""

    conic: ClassVar[bool] = True
    window: ClassVar[int] = 1

    def steps(self, task: Task) -> Iterator[Vector]:
        task.ensure_dense_fits()
        at, earlier, solver = task.start, None, _Solver(self, task)
        extrapolate = Extrapolation(task.problem, at)
        while (following := solver.improve(at, earlier)) is not None:
            earlier = at.x
            at = extrapolate(following) if self.extrapolate else following
            yield at.x


class _Solver:
    """Solves subproblems, and lets through only points that are feasible and better."""

    def __init__(self, options: SpcaExact, task: Task) -> None:
        self.options, self.task, self.problem = options, task, task.problem
        self.tightest = task.accuracy / 100
        self.tolerance = max(_LOOSEST, self.tightest) if options.inexact else self.tightest
        self.previous: ConicSolution | None = None
        self.rows: Indices | None = None
        self.status = "optimal"
        self.recalled: Mask = np.zeros(task.start.constraints.size, dtype=bool)
        """Constraints that a step broke after they were screened out."""

    def improve(self, at: Evaluation, earlier: Vector | None) -> Evaluation | None:
        """The next iterate, or ``None`` if the subproblem has nothing better than ``at``."""
        majorant = self.options.around(self.problem, at, earlier)
        kept = np.ones_like(self.recalled)
        if self.options.screen:
            self.recalled &= at.constraints > at.worst - 2 * _NEAR
            kept = self.recalled | (at.constraints >= at.worst - _NEAR)
        while self.task.remaining > 0:
            trial = self._solve(majorant, None if kept.all() else np.flatnonzero(kept))
            if trial is not None and not self.options.repair:
                return trial
            better = None if trial is None else self._accept(trial, at)
            missed = ~kept if trial is None else ~kept & ~(trial.constraints <= SLACK)
            self.recalled |= missed
            promised = 0.0 if trial is None else at.objective - trial.objective
            gain = 0.0 if better is None else at.objective - better.objective
            if missed.any() and not gain > promised / 3:
                kept = kept | missed
            elif gain > self._noise(at):
                share = gain / self.problem.magnitude(at.objective)
                self.tolerance = max(min(self.tolerance, _SHARE * share), self.tightest)
                return better
            elif self.tolerance > self.tightest:
                self.tolerance = max(self.tolerance / 100, self.tightest)
            elif trial is None or self.status not in ("optimal", "inaccurate"):
                raise MethodFailed(
                    majorant.diagnose()
                    or f"the backend ended with the status {self.status!r} and no better point"
                )
            else:
                break
        return None

    def _noise(self, at: Evaluation) -> float:
        """A loose solve must gain more than the stopping rule asks, or it would end the run."""
        if self.tolerance > self.tightest:
            return self.tightest * self.problem.magnitude(at.objective)
        return 0.0

    def _accept(self, trial: Evaluation, at: Evaluation) -> Evaluation | None:
        if trial.worst <= SLACK:
            return trial
        self.task.tally.repairs += 1
        return repair(self.problem, trial, at)

    def _solve(self, majorant: Majorant, rows: Indices | None) -> Evaluation | None:
        warm = self.previous if self.options.inexact and np.array_equal(rows, self.rows) else None  # type: ignore[arg-type]
        x, solution = self.task.solve_subproblem(majorant, rows, self.tolerance, warm)
        self.status, self.rows, self.previous = (
            solution.status,
            rows,
            None if x is None else solution,
        )
        return None if x is None else self.problem.evaluate(self.problem.clip(x))
