"""What the outside solvers share: their start, and the problem scaled to order one."""

from dataclasses import dataclass

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.evaluation import Evaluation
from spcabench.strategies.base import Strategy, Task
from spcabench.strategies.start import ray_start

_HUGE = 1e10


class Scaled:
    """A problem with its variables and its objective divided by their sizes at the start."""

    def __init__(self, task: Task) -> None:
        task.ensure_dense_fits()
        self.problem, self._at = task.problem, task.start
        self.size = self.problem.scale(task.start.x)
        self.unit = self.problem.magnitude(task.start.objective)
        self.lower, self.upper = self.problem.lower / self.size, self.problem.upper / self.size
        self.start = task.start.x / self.size

    def decode(self, z: Vector) -> Vector:
        """The problem's own variables."""
        return self.problem.clip(self.size * z)

    def objective(self, z: Vector) -> float:
        """f."""
        return self._evaluate(z).objective / self.unit

    def gradient(self, z: Vector) -> Vector:
        """The gradient of f."""
        return self._evaluate(z).gradient() * self.size / self.unit

    def constraints(self, z: Vector) -> Vector:
        """g, which is merely huge where it cannot be computed."""
        return np.nan_to_num(self._evaluate(z).constraints, nan=_HUGE, posinf=_HUGE)

    def jacobian(self, z: Vector) -> Matrix:
        """The gradients of g."""
        at = self._evaluate(z)
        if at.worst == np.inf:
            return np.zeros((at.constraints.size, z.size))
        return at.jacobian() * self.size

    def hessian(self, z: Vector, weight: float, multipliers: Vector) -> Matrix:
        """The Hessian of weight f + multipliers @ g."""
        at = self._evaluate(z)
        if at.worst == np.inf:
            return np.zeros((z.size, z.size))
        return at.hessian(multipliers, weight / self.unit) * self.size * self.size[:, None]

    def _evaluate(self, z: Vector) -> Evaluation:
        x = self.decode(z)
        if not np.array_equal(x, self._at.x):
            self._at = self.problem.evaluate(x)
        return self._at


@dataclass(frozen=True, kw_only=True)
class Rival(Strategy):
    """A general solver. It starts from the lightest feasible multiple of the start."""

    def begin(self, task: Task) -> Evaluation:
        return ray_start(task)
