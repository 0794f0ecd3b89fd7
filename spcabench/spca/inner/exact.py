"""Algorithm 1: solve each convex subproblem, on a backend."""

import numpy as np

from spcabench.core.arrays import Indices, Mask
from spcabench.core.errors import MethodFailed
from spcabench.core.evaluation import Evaluation
from spcabench.core.majorant import Majorant
from spcabench.core.moves import SLACK
from spcabench.core.programs.conic import ConicSolution
from spcabench.spca.parts import InnerSolve, Iteration, MajorantRule, part
from spcabench.strategies.base import Task
from spcabench.strategies.repair import repair

_LOOSEST = 1e-3
_SHARE = 0.1
"""An inexact solve's tolerance is this share of the last relative gain."""
_NEAR = 0.15
"""Screening keeps the constraints that are within this of the worst."""


@part("exact")
class Exact(InnerSolve):
    """Solve each subproblem on a backend, and let through only feasible, better points."""

    inexact = False
    """Start with a loose inner tolerance, tighten it as steps shrink, and warm-start."""
    screen = False
    """Leave constraints that are far from active out of the subproblem."""
    repair = True
    """False reports each answer as the backend gave it, feasible or not, so as to measure it."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.tightest = task.accuracy / 100
        self.tolerance = max(_LOOSEST, self.tightest) if self.inexact else self.tightest
        self.previous: ConicSolution | None = None
        self.rows: Indices | None = None
        self.status = "optimal"
        self.recalled: Mask = np.zeros(task.start.constraints.size, dtype=bool)
        """Constraints that a step broke after they were screened out."""

    def solve(self, state: Iteration, rule: MajorantRule) -> Evaluation | None:
        if state.number == 1:
            self.task.ensure_dense_fits()
        at, majorant = state.at, rule.build(state)
        kept = np.ones_like(self.recalled)
        if self.screen:
            self.recalled &= at.constraints > at.worst - 2 * _NEAR
            kept = self.recalled | (at.constraints >= at.worst - _NEAR)
        while self.task.remaining > 0:
            trial = self._solve(majorant, None if kept.all() else np.flatnonzero(kept))
            if trial is not None and rule.enlarge(state, trial):
                majorant = rule.build(state)
                continue
            if trial is not None and not self.repair:
                return trial
            better = None if trial is None else self._accept(trial, at)
            missed = ~kept if trial is None else ~kept & ~(trial.constraints <= SLACK)
            self.recalled |= missed
            promised = 0.0 if trial is None else at.objective - trial.objective
            gain = 0.0 if better is None else at.objective - better.objective
            if missed.any() and not gain > promised / 3:
                kept = kept | missed
            elif gain > self._noise(state):
                share = gain / self.problem.magnitude(at.objective)
                self.tolerance = max(min(self.tolerance, _SHARE * share), self.tightest)
                return better
            elif state.centre is not at:
                break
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

    def _noise(self, state: Iteration) -> float:
        """Only an accurate solve around the iterate may gain so little that the run ends."""
        if self.tolerance > self.tightest or state.centre is not state.at:
            return self.tightest * self.problem.magnitude(state.at.objective)
        return 0.0

    def _accept(self, trial: Evaluation, at: Evaluation) -> Evaluation | None:
        if trial.worst <= SLACK:
            return trial
        self.task.tally.repairs += 1
        return repair(self.problem, trial, at)

    def _solve(self, majorant: Majorant, rows: Indices | None) -> Evaluation | None:
        warm = self.previous if self.inexact and np.array_equal(rows, self.rows) else None  # type: ignore[arg-type]
        x, solution = self.task.solve_subproblem(majorant, rows, self.tolerance, warm)
        self.status, self.rows = solution.status, rows
        self.previous = None if x is None else solution
        return None if x is None else self.problem.evaluate(self.problem.clip(x))
