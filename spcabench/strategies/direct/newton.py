"""A primal-dual barrier method with exact Hessians whose iterates are all feasible.

It is ours, and it is not SPCA: it uses no majorant. See docs/reference/variants.md.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.capabilities import HasSmoothing
from spcabench.core.errors import MethodFailed, Unsupported
from spcabench.core.evaluation import Evaluation
from spcabench.core.linear.dense import longest_step
from spcabench.strategies.base import Strategy, Task
from spcabench.strategies.direct.interior import Bounds, Factoriser, Linearised, Solver, uneven
from spcabench.strategies.start import interior_start

_REDUCTION = 0.3
_TO_BOUNDARY = 0.99
ARMIJO = 1e-4
_CORRECTIONS = 2
MARGIN = 2.0
_JAMMED = 5
"""After so many steps with one mu, kinks are taken to be in the way."""
_AIMED = 100.0
"""With this weight, the first damping adds a tenth of the concavity."""
_DESCENT = 0.4
"""The barrier leaves a step at least this share of the fall that it would have without one."""


@dataclass(frozen=True, kw_only=True)
class Newton(Strategy):
    """A barrier method with exact Hessians and feasible iterates. It is not SPCA."""

    kind = "direct"

    def begin(self, task: Task) -> Evaluation:
        if not task.problem.has_hessian:
            raise Unsupported("newton needs second derivatives, and this problem has none")
        return interior_start(task, MARGIN)

    def steps(self, task: Task) -> Iterator[Vector]:
        barrier = Barrier(task)
        while barrier.step():
            yield barrier.at.x


class Barrier:
    """The state of a barrier method: a point, its multipliers and the barrier parameter mu."""

    centred = 2.0
    """Mu falls when the optimality error is within this many times of it.

    Following the central path so closely costs a few steps, and ends in better local optima.
    """

    def __init__(self, task: Task) -> None:
        self.problem, self.accuracy = task.problem, task.accuracy
        self.bounds = Bounds(task.problem)
        self.at = task.start
        self.size = self.at.x.size
        self.mu = self.problem.magnitude(self.at.objective) / self.size
        self.multipliers = uneven(self.mu / self.bounds.slacks(self.at))
        self.damping = 0.0
        self._evaluate: Callable[[Vector], Evaluation] = self.problem.evaluate
        self._rounding, self._steps_at_mu = False, 0

    def step(self) -> bool:
        """Take one step. False means that there is no more to gain."""
        model, mu = self.bounds.linearise(self.at), self.mu
        if self.lower_mu(model):
            return False
        self._steps_at_mu = 0 if self.mu < mu else self._steps_at_mu + 1
        if self._steps_at_mu == _JAMMED or (self._rounding and self.mu < mu):
            model = self._round_kinks() or model
        weights = self.multipliers / model.slacks
        factorise = model.system(weights, self.multipliers[: model.count])
        self.damping = self.damping / 4 if self.damping > 1e-4 else 0.0
        for _ in range(8):
            factor = self._factor(model, factorise)
            direction = model.descent(factor, self.mu / model.slacks, self.multipliers)
            following = self._search(model, factor, weights, direction)
            if following is not None:
                self.move(model, weights, direction, following)
                return True
            self.damping = max(30 * self.damping, 1e-2)
        return False

    def lower_mu(self, model: Linearised) -> bool:
        """Lower mu as far as the point is centred, and say whether that was the last time."""
        dual = np.abs(model.gradient + model.transposed(self.multipliers)).sum() / self.size
        products = self.multipliers * model.slacks
        while max(dual, np.abs(products - self.mu).max(initial=0.0)) < self.centred * self.mu:
            if self.mu <= self.last_mu:
                return True
            self.reduce_mu()
        return False

    @property
    def last_mu(self) -> float:
        """The mu at which the barrier costs a tenth of the accuracy."""
        return self.accuracy * self.problem.magnitude(self.at.objective) / self.size / 10

    def reduce_mu(self) -> None:
        """Go on to the next mu."""
        self.mu = max(self.mu * _REDUCTION, 0.9 * self.last_mu)

    def _round_kinks(self) -> Linearised | None:
        """Go on with constraints whose kinks are rounded off, as widely as the slacks allow."""
        problem = self.problem
        if not isinstance(problem, HasSmoothing) or (evaluate := problem.rounded(self.at)) is None:
            return None
        if not (at := evaluate(self.at.x)).worst < 0:
            return None
        self.at, self._evaluate, self._rounding = at, evaluate, True
        return self.bounds.linearise(at)

    def _factor(self, model: Linearised, factorise: Factoriser) -> Solver:
        """Add a multiple of each variable's share of the objective until the matrix is definite.

        In a large problem the negative curvature lies in a few variables, which get far more.
        """
        concavity = model.concavity(self.multipliers[: model.count])
        metric = np.abs(model.gradient) + self.mu + _AIMED * concavity
        while (factor := factorise(self.damping * metric)) is None:
            self.damping = max(5 * self.damping, 1e-3)
            if self.damping > 1e20:
                raise MethodFailed("the Newton system is not finite")
        return factor

    def _search(
        self, model: Linearised, factor: Solver, weights: Vector, direction: Vector
    ) -> Evaluation | None:
        """Backtrack on the barrier function."""
        length, slope = self.outlook(model, direction)
        current = self.merit(self.at)
        for _ in range(12):
            for trial in self.trials(model, factor, weights, length * direction):
                if self.merit(centred := self.centre(trial)) <= current + ARMIJO * length * slope:
                    return centred
            length /= 2
        return None

    def outlook(self, model: Linearised, direction: Vector) -> tuple[float, float]:
        """How far the linear model lets a step go, and the barrier function's slope along it."""
        changes = model.times(direction)
        slope = model.gradient @ direction + self.mu * (changes / model.slacks).sum()
        return longest_step(model.slacks, -changes, _TO_BOUNDARY), min(float(slope), 0.0)

    def trials(
        self, model: Linearised, factor: Solver, weights: Vector, straight: Vector
    ) -> Iterator[Evaluation]:
        """The point after a step, and then that step bent back towards the linear model."""
        count, step, error = model.count, straight, np.zeros(weights.size)
        for attempt in range(_CORRECTIONS + 1):
            x = self.at.x + model.scale * step
            if not self.bounds.distances(x).min(initial=1.0) > 0:
                return
            if (trial := self._evaluate(x)).worst == np.inf:
                return
            yield trial
            if attempt < _CORRECTIONS:
                linear = self.at.constraints + model.times(step)[:count]
                error[:count] = trial.constraints - linear
                step = straight - model.pulled(factor, weights * error)

    def move(self, model: Linearised, weights: Vector, direction: Vector, to: Evaluation) -> None:
        """Go to a point, and take the step of the multipliers that belongs to the direction."""
        change = self.mu / model.slacks - self.multipliers + weights * model.times(direction)
        self.multipliers += longest_step(self.multipliers, change, _TO_BOUNDARY) * change
        central = self.mu / self.bounds.slacks(to)
        self.multipliers = np.minimum(np.maximum(self.multipliers, central / 1e3), central * 1e3)
        self.at = to

    def merit(self, at: Evaluation) -> float:
        """The barrier function."""
        slacks = self.bounds.slacks(at)
        if not slacks.min(initial=1.0) > 0:
            return np.inf
        return at.objective - self.mu * float(np.log(slacks).sum())

    def centre(self, at: Evaluation) -> Evaluation:
        """The point, or a better one that the problem offers for free."""
        centred = self.problem.moves.centre(at, self.mu)
        return at if centred is at else min(centred, at, key=self.merit)


class Descending(Barrier):
    """The same state, for SPCA, whose every step must lower the objective."""

    def descending(self, model: Linearised, factor: Solver) -> Vector:
        """The step's direction, for a lower mu if the barrier would leave it too little descent."""
        direction = model.descent(factor, self.mu / model.slacks, self.multipliers)
        if model.gradient @ direction > -self.mu:
            descent = model.descent(factor, None, self.multipliers)
            fall = model.gradient @ descent
            if (rise := model.gradient @ direction - fall) > (_DESCENT - 1) * fall > 0:
                share = (_DESCENT - 1) * fall / rise
                self.mu, direction = share * self.mu, descent + share * (direction - descent)
        return direction
