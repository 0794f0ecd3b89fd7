"""The state that our primal-dual barrier methods share, and the rules by which it moves."""

from collections.abc import Callable, Iterator

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.evaluation import Evaluation
from spcabench.core.linear.dense import longest_step
from spcabench.strategies.base import Task
from spcabench.strategies.direct.interior import Bounds, Linearised, Solver, uneven

ARMIJO = 1e-4
MARGIN = 2.0
LONG = 0.5
"""A step is long if it covers at least this share of its direction."""
_REDUCTION, _FASTEST = 0.3, 0.2
_TO_BOUNDARY = 0.99
_CORRECTIONS = 2
_DESCENT = 0.4
"""The barrier leaves a step at least this share of the fall that it would have without one."""


class Barrier:
    """The state of a barrier method: a point, its multipliers and the barrier parameter mu."""

    centred = 2.0
    """Mu falls when the optimality error is within this many times of it."""

    def __init__(self, task: Task) -> None:
        self.problem, self.accuracy = task.problem, task.accuracy
        self.bounds = Bounds(task.problem)
        self.at = task.start
        self.size = self.at.x.size
        self.mu = self.problem.magnitude(self.at.objective) / self.size
        self.multipliers = uneven(self.mu / self.bounds.slacks(self.at))
        self.length = self.stride = 0.0
        """The share of the last direction that the point took, and that the multipliers did too."""
        self._evaluate: Callable[[Vector], Evaluation] = self.problem.evaluate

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
        self._set_mu(self.mu * _REDUCTION)

    def hasten(self) -> None:
        """Lower mu without waiting for a centred point, and the more the longer the last step."""
        reached = self.multipliers @ self.bounds.slacks(self.at) / self.multipliers.size
        self._set_mu(min(self.mu, max(1 - self.stride, _FASTEST) * reached))

    def _set_mu(self, mu: float) -> None:
        """A mu close to the last is not worth steps of its own."""
        self.mu = mu if mu > 2 * self.last_mu else 0.9 * self.last_mu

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

    def move(
        self,
        model: Linearised,
        weights: Vector,
        direction: Vector,
        to: Evaluation,
        aim: Vector | None = None,
    ) -> None:
        """Go to a point, and take the step of the multipliers that belongs to the direction."""
        pull = (self.mu if aim is None else aim) / model.slacks
        change = pull - self.multipliers + weights * model.times(direction)
        length = longest_step(self.multipliers, change, _TO_BOUNDARY)
        self.multipliers += length * change
        self.stride, central = min(self.length, length), self.mu / self.bounds.slacks(to)
        # Curvature can leave a slack tiny for one step. A multiplier that was raised to match
        # would spoil the next Hessians, so the lower limit is far wider than the upper.
        self.multipliers = np.minimum(np.maximum(self.multipliers, central / 1e10), central * 1e3)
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
