"""The linear programs of ``core.linear``, for a Jacobian that is known only by its products.

The method is again Mehrotra's. Each step factorises one sparse Newton matrix with no Hessian.
"""

from collections.abc import Iterator
from time import perf_counter

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.capabilities import sparse_form
from spcabench.core.evaluation import Evaluation
from spcabench.core.linear.dense import LinearStep, longest_step, minimax_step
from spcabench.core.problem import Problem
from spcabench.core.products import Products

_STEPS = 80
_HOLD = 1e-3
_PATIENCE, _JAMMED = 8, 0.1
"""With such a gap after so many steps, the start was too hopeful, and a cautious one is quicker."""


class ProductProgram:
    """Minimise ``cost @ d`` for ``values + J (scale * d) <= 0`` and ``box[0] <= d <= box[1]``.

    With no ``cost``, it minimises the largest of those rows instead. The method starts from d = 0,
    as if its value were within ``gap`` of the least.
    """

    def __init__(
        self,
        products: Products,
        values: Vector,
        scale: Vector,
        box: Matrix,
        cost: Vector | None,
        gap: float,
    ) -> None:
        self.products, self.values, self.box, self.count = products, values, box, values.size
        self.minimax, self.cost = cost is None, np.zeros(scale.size) if cost is None else cost
        self.scale, self.right = scale, np.concatenate([-values, box[1], -box[0]])
        self._restart(gap)

    def steps(self) -> Iterator[LinearStep]:
        """The direction and the best bound after each step. The rows hold only in the limit."""
        bound = -np.inf
        for count in range(1, _STEPS):
            if not self._step():
                return
            bound = max(bound, self.bound(self.dual[: self.count]))
            direction = np.clip(self.direction, *self.box)
            if self.minimax:
                value = (self.values + self.products.times(self.scale * direction)).max()
            else:
                value = self.cost @ direction
            yield LinearStep(direction, float(value), bound)
            if count == _PATIENCE and value - bound > _JAMMED:
                self._restart(0.3)

    def bound(self, weights: Vector) -> float:
        """What weak duality proves with any weights >= 0 on the rows."""
        weights = weights / weights.sum() if self.minimax else weights
        pull = self.cost + self.scale * self.products.transposed(weights)
        return float(weights @ self.values + (pull * self.box).min(axis=0).sum())

    def _restart(self, gap: float) -> None:
        self.direction = np.zeros(self.scale.size)
        self.level = self.values.max() if self.minimax else 0.0
        self.slack = self.right - self._times(self.direction, self.level) + gap
        self.dual = gap / self.slack.size / self.slack
        if self.minimax:
            self.dual /= self.dual[: self.count].sum()

    def _times(self, direction: Vector, level: float) -> Vector:
        rows = self.products.times(self.scale * direction) - level
        return np.concatenate([rows, direction, -direction])

    def _step(self) -> bool:
        slack, dual, count, scale = self.slack, self.dual, self.count, self.scale
        ratio = dual / slack
        diagonal = ratio[count:].reshape(2, -1).sum(axis=0) / scale**2
        # Where d is not unique, rounding would rule it unless it is held.
        system, hold = self.products.system(ratio[:count]), _HOLD / scale.size / scale**2
        for shift in (hold, 1e2 * hold, 1e4 * hold):
            if (factor := system.factor(diagonal + shift)) is not None:
                break
        else:
            return False
        primal_error = self._times(self.direction, self.level) + slack - self.right
        dual_error = self.cost + scale * self.products.transposed(dual[:count])
        if self.minimax:  # The step's response to a unit rise of the level.
            follow = factor.solve(np.zeros(scale.size), ratio[:count], True) / scale
            stiffness = -ratio[:count] @ self._times(follow, 1.0)[:count]

        def towards(products: Vector | float) -> tuple[Vector, float, Vector, Vector]:
            aim = products / slack + ratio * primal_error
            right = np.subtract(*aim[count:].reshape(2, -1)[::-1]) - dual_error
            move, rise = factor.solve(right / scale, (dual - aim)[:count], True) / scale, 0.0
            if self.minimax:
                rise = ((aim + ratio * self._times(move, 0.0))[:count].sum() - 1) / stiffness
                move = move + rise * follow
            moved = self._times(move, rise)
            return move, rise, -primal_error - moved, aim + ratio * moved - dual

        *_, slack_move, dual_move = towards(0.0)
        lengths = longest_step(slack, slack_move, 1.0), longest_step(dual, dual_move, 1.0)
        reached = (slack + lengths[0] * slack_move) @ (dual + lengths[1] * dual_move)
        centre = min(reached / (slack @ dual), 1.0) ** 2 * (slack @ dual) / slack.size
        move, rise, slack_move, dual_move = towards(centre - min(lengths) * slack_move * dual_move)
        if not (np.isfinite(move).all() and np.isfinite(dual_move).all()):
            return False
        length = longest_step(slack, slack_move, 0.99)
        self.direction, self.level = self.direction + length * move, self.level + length * rise
        self.slack = slack + length * slack_move
        self.dual = dual + longest_step(dual, dual_move, 0.99) * dual_move
        return True


def lowering_step(
    problem: Problem, at: Evaluation, box: Matrix, deadline: float
) -> LinearStep | None:
    """The scaled step in the box that lowers the largest linearised constraint most, or nearly."""
    scale, form = problem.scale(at.x), sparse_form(problem)
    if form is None or (products := form.products(at)) is None:
        return minimax_step(at.constraints, at.jacobian() * scale, box)
    best, level = None, at.constraints.max()
    for step in ProductProgram(
        products, at.constraints, scale, box, None, np.abs(box).max()
    ).steps():
        best = step if best is None or step.value < best.value else best
        if level - best.value > 0.8 * (level - step.bound) or perf_counter() > deadline:
            break
    return best
