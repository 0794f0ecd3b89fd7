"""Barrier steps on the subproblem, with its own second derivatives.

A step is accepted on the majorant. The majorant curves more than the problem, so one step falls
short, and the steps that would follow it at the same point form a series. The extrapolation sums
that series by conjugate gradients, and counts only if it is feasible and beats the step.
"""

from collections.abc import Callable

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.capabilities import Diagonal
from spcabench.core.evaluation import Evaluation
from spcabench.core.majorant import Majorant
from spcabench.spca.inner.one_step import built
from spcabench.spca.parts import InnerSolve, Iteration, MajorantRule
from spcabench.strategies.base import Task
from spcabench.strategies.direct.barrier import ARMIJO, MARGIN, Descending
from spcabench.strategies.direct.interior import Linearised, Solver
from spcabench.strategies.start import interior_start

_TERMS = 40
_SETTLED = 1e-4
_REACH = 5.0
"""No term of the series changes a variable by more than this many times its size."""
_HALVINGS = 4


class SecondOrder(InnerSolve):
    """The step of ``spca-fast``. It needs second derivatives and a ``Diagonal`` majorant."""

    conic, interior = False, True
    _barrier: "_Barrier | None" = None

    @property
    def finished(self) -> bool:
        """Whether the barrier has come down to the accuracy."""
        return self._barrier is not None and self._barrier.finished

    def begin(self) -> Evaluation:
        return interior_start(self.task, MARGIN)

    def solve(self, state: Iteration, rule: MajorantRule) -> Evaluation | None:
        self._barrier = self._barrier or _Barrier(self.task)
        if not self._barrier.step_on(built(self.task, state, rule, slopes=False)):
            return None
        self.task.tally.inner_iterations += 1
        return self._barrier.at


class _Barrier(Descending):
    """Feasible steps, each lighter than the last, on one subproblem after another."""

    centred = 3.0

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.finished, self._length = False, 1.0

    def step_on(self, majorant: Majorant) -> bool:
        """Take one step on the subproblem around ``at``. False means that there is none."""
        model = self.bounds.linearise(self.at)
        if self.lower_mu(model):
            self.finished = True
            return False
        weights, multipliers = self.multipliers / model.slacks, self.multipliers[: model.count]
        assert isinstance(majorant, Diagonal)
        curvature = majorant.curvature(multipliers)
        if (factor := model.system(weights)(curvature + 1e-9 * self.mu)) is None:
            return False
        direction = self.descending(model, factor)
        if (reached := self._search_majorant(model, majorant, direction)) is None:
            return False
        further = _series(factor, curvature, model.hessian(multipliers), direction)
        following = self._extrapolate(model, factor, weights, further, self.merit(reached))
        if following is not None:
            self.move(model, weights, further, following)
        elif (following := self.problem.evaluate(reached.x)).worst < 0:
            self.move(model, weights, direction, following)
        else:
            return False
        return True

    def _search_majorant(
        self, model: Linearised, majorant: Majorant, direction: Vector
    ) -> Evaluation | None:
        """Backtrack on the subproblem's barrier function, from near the last accepted length."""
        length, slope = self.outlook(model, direction)
        length, current = min(length, 1.5 * self._length), self.merit(self.at)
        for _ in range(20):
            trial = majorant.evaluate(self.at.x + length * model.scale * direction)
            lighter = trial.objective < self.at.objective
            if lighter and self.merit(trial) <= current + ARMIJO * length * slope:
                self._length = length
                return trial
            length /= 2
        return None

    def _extrapolate(
        self, model: Linearised, factor: Solver, weights: Vector, direction: Vector, level: float
    ) -> Evaluation | None:
        """A lighter point along the direction whose barrier function is below ``level``."""
        length = self.outlook(model, direction)[0]
        for halving in range(_HALVINGS):
            for trial in self.trials(model, factor, weights, length / 2**halving * direction):
                if not (best := self.centre(trial)).objective < self.at.objective:
                    best = trial
                if best.objective < self.at.objective and self.merit(best) < level:
                    return best
        return None


def _series(
    factor: Solver, curvature: Vector, hessian: Callable[[Vector], Vector], first: Vector
) -> Vector:
    """Estimate first + T first + T T first + ..., where T takes one step to the next.

    With M the subproblem's Newton matrix, T is M^-1 times the majorant's excess curvature.
    """
    total, residual = first.copy(), curvature * first - hessian(first)
    term, pushed = factor.solve(residual), residual  # M term is known without a product.
    size = start = residual @ term
    for _ in range(_TERMS):
        if not size > _SETTLED * start:
            break
        bent = pushed - curvature * term + hessian(term)
        longest = _REACH / np.abs(term).max()
        if not term @ bent > size / longest:
            return total + longest * term
        length = size / (term @ bent)
        total, residual = total + length * term, residual - length * bent
        solved = factor.solve(residual)
        size, before = residual @ solved, size
        term, pushed = solved + size / before * term, residual + size / before * pushed
    return total
