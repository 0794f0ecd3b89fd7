"""Moves in a homogeneous problem, where scaling a point up always makes it feasible."""

from functools import cached_property

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.evaluation import Evaluation
from spcabench.core.moves import SLACK, Box, Moves


class RayMoves(Moves):
    """For x > 0, an objective of degree 1, and constraints g with g + 1 of degree -1.

    Steps multiply x. Along the ray of its multiples, every value is known without a new analysis.
    """

    longest_step = 0.7

    def scale(self, x: Vector) -> Vector:
        return x

    def magnitude(self, objective: float) -> float:
        return abs(objective)

    def relative(self, at: Evaluation) -> Vector:
        """Each constraint is a response over its limit, less one."""
        return np.array([at.worst])

    def displace(self, x: Vector, step: Vector) -> Vector:
        return x * np.exp(step)

    def extrapolate(self, x: Vector, origin: Vector, length: float) -> Vector:
        return self.displace(x, np.clip(length * np.log(x / origin), -30.0, 30.0))

    def scatter(self, x: Vector, rng: np.random.Generator) -> Vector:
        return self.displace(x, 1.5 * rng.standard_normal(x.size))

    def cautious_starts(self, x: Vector) -> list[Vector]:
        return [self.problem.clip(np.full(x.size, 1e3 * x.max()))]

    def restore(
        self, at: Evaluation, depth: float = 0.0, box: Box | None = None
    ) -> Evaluation | None:
        """One scaling is exact unless a bound is in the way; then the clipped x is scaled again."""
        lower, upper = box or (self.problem.lower, self.problem.upper)
        for attempt in range(6):
            if not -1 < at.worst < np.inf:
                return None
            factor = (1 + at.worst) / (1 - depth)
            if attempt and factor <= 1 + SLACK:
                return at
            x = np.minimum(np.maximum(at.x * factor, lower), upper)
            if np.array_equal(x, at.x * factor):
                return at.scaled(factor)
            at = self.problem.evaluate(x)
        return None

    def retreat(self, at: Evaluation, margin: float) -> Evaluation:
        return at.scaled(max(margin * (1 + at.worst), 1e-8))

    def clearance(self, x: Vector) -> Vector:
        return self.problem.lower

    def centre(self, at: Evaluation, mu: float) -> Evaluation:
        """The multiple c x with the least barrier function.

        Each slack has a factor (c - pole) for each of its poles, and a constraint's also 1 / c.
        """
        if self._pinned:
            return at
        below, above = self.problem.lower / at.x, self.problem.upper / at.x
        poles, low, high = self.along_ray(at)
        poles = np.concatenate([poles, below, above[above < np.inf]])
        low, high = max(low, below.max()), min(high, above.min())
        if not low < high:
            return at
        pull, count = at.objective / mu, at.constraints.size
        gap = min(max(1 - low, 1 / pull), (high - low) / 2)
        for _ in range(20):
            inverse = 1 / (low + gap - poles)
            force = inverse.sum().real - count / (low + gap)
            stiffness = (inverse @ inverse).real - count / (low + gap) ** 2
            if not (force > 0 and stiffness > 0):
                break
            change = force * (force / pull - 1) / stiffness  # Newton's step on 1 / force.
            gap = min(max(gap + change, gap / 10), (gap + high - low) / 2)
            if abs(change) < 0.02 * gap:
                break
        return at.scaled(low + gap)

    def along_ray(self, at: Evaluation) -> tuple[Vector, float, float]:
        """The poles of the constraints, and the least and the greatest feasible multiple."""
        return at.constraints + 1, at.worst + 1, np.inf

    def curvature(self, at: Evaluation) -> Vector:
        return at.gradient() * at.x

    def typical_multiplier(self, at: Evaluation) -> float:
        return at.objective / at.x.size

    def onto_limits(self, at: Evaluation) -> Vector | None:
        return self.problem.clip(at.x * (1 + at.worst)) if -1 < at.worst < np.inf else None

    def regrowth(self, x: Vector) -> Vector | None:
        sizes = np.maximum(x, 0.1 * x.mean())
        return sizes if (sizes > 2 * x).any() else None

    @cached_property
    def _pinned(self) -> bool:
        """Whether a variable is fixed by its bounds, so that no other multiple is allowed."""
        return bool(np.isclose(self.problem.lower, self.problem.upper, rtol=1e-9, atol=0.0).any())
