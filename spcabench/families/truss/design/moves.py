"""Moves for a truss with buckling or self-weight, which scaling does not simply put right.

At the multiple c of a design, each constraint is

    applied / c + own - fixed - growing c.

``applied`` is the reach under the applied loads and ``own`` that under the self-weight. The
allowance is ``fixed`` for an ordinary limit and ``growing`` for Euler's. So the feasible multiples
can have an upper end, and there may be none.
"""

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.evaluation import Evaluation
from spcabench.core.moves import SLACK, Box
from spcabench.families.truss.design.evaluation import TrussEvaluation
from spcabench.families.truss.mechanics.sides import EULER
from spcabench.strategies.rays import RayMoves

_ATTEMPTS = 8
_THICKENINGS = 3
_RESIZINGS = 100
_FURTHEST = 10.0
"""A retreat beyond this many times the plain scaling gives way to a shallower one."""


class Ray:
    """The constraints along the multiples of one design."""

    def __init__(self, at: TrussEvaluation) -> None:
        sides = at.model.sides
        self.applied, self.own = at.reach_parts()
        self.euler = np.unravel_index(sides.rows, sides.shape)[1] == EULER
        """Which constraints are Euler's."""
        allowance = np.broadcast_to(sides.allowance(at.volumes), sides.shape)
        self.growing = sides.listed(allowance)[self.euler]

    def plain_span(self, depth: float = 0.0) -> tuple[float, float]:
        """The least and greatest multiples that leave ``depth`` of each ordinary limit unused."""
        applied, slack = self.applied[~self.euler], 1 - depth - self.own[~self.euler]
        if ((applied >= 0) & (slack <= 0)).any():
            return np.inf, 0.0
        below, above = applied > 0, slack < 0
        low = (applied[below] / slack[below]).max(initial=0.0)
        return float(low), float((applied[above] / slack[above]).min(initial=np.inf))

    def span(self, depth: float = 0.0, around: float = 1.0) -> tuple[float, float]:
        """The same for all limits. Of several such ranges, the first that reaches ``around``."""
        low, high = self.plain_span(depth)
        roots = self._roots(depth)
        first, last = roots[:, roots[0].imag == 0].real
        while low < np.inf:  # A bar buckles between its two roots.
            ahead = first > max(low, around)
            if not (needed := last[~ahead].max(initial=0.0)) > low:
                return low, min(high, float(first[ahead].min(initial=np.inf)))
            low = float(needed)
        return low, high

    def poles(self) -> Vector:
        """The multiples at which a slack vanishes. Some are complex."""
        plain = self.applied[~self.euler] / (1 - self.own[~self.euler] + 1e-300)
        return np.concatenate([plain, *self._roots(0.0)])

    def _roots(self, depth: float) -> Vector:
        """The two multiples at which each of Euler's limits is met, in order."""
        growing = (1 - depth) * self.growing
        half, product = self.own[self.euler] / growing / 2, -self.applied[self.euler] / growing
        far = half + np.where(half < 0, -1, 1) * np.emath.sqrt(half * half - product)
        return np.sort([far, product / np.where(far == 0, 1.0, far)], axis=0)


class TrussMoves(RayMoves):
    """Scaling as far as it helps, after thickening bars that buckle on their own."""

    def restore(
        self, at: Evaluation, depth: float = 0.0, box: Box | None = None
    ) -> Evaluation | None:
        lower, upper = box or (self.problem.lower, self.problem.upper)
        for attempt in range(_ATTEMPTS):
            assert isinstance(at, TrussEvaluation)
            if not np.isfinite(at.worst):
                return None
            ray = Ray(at)
            low, high = ray.span(depth)
            x = self._thickened(at, ray, depth, low, attempt) if attempt < _THICKENINGS else None
            if x is not None and not np.array_equal(x := np.minimum(x, upper), at.x):
                at = self.problem.evaluate(x)
                continue
            factor = low or float((lower / at.x).max())  # Weight alone sets no least multiple.
            if not factor <= high or not factor < np.inf:
                return None
            x = np.minimum(np.maximum(at.x * factor, lower), upper)
            if np.array_equal(x, at.x * factor):
                return at.scaled(factor)
            if attempt and at.worst <= SLACK - depth:
                return at
            at = self.problem.evaluate(x)
        return None

    def retreat(self, at: Evaluation, margin: float) -> Evaluation:
        """The self-weight may use more of a limit than the margin leaves."""
        assert isinstance(at, TrussEvaluation)
        ray = Ray(at)
        for depth in (1 - 1 / margin) / 3.0 ** np.arange(8):
            low, high = ray.span(depth)
            if low <= min(high, _FURTHEST * margin):
                return at.scaled(low) if low else at
        return at

    def onto_limits(self, at: Evaluation) -> Vector | None:
        return restored.x if (restored := self.restore(at)) else None

    def cautious_starts(self, x: Vector) -> list[Vector]:
        """Only a tapered truss may be able to carry itself, so each bar is sized for its force."""
        problem, best, least = self.problem, x, np.inf
        for _ in range(_RESIZINGS):
            at = problem.evaluate(x)
            assert isinstance(at, TrussEvaluation)
            if not np.isfinite(at.worst):
                break
            if (restored := self.restore(at)) and restored.worst <= SLACK:
                return [restored.x]
            if at.worst < least:
                best, least = x, at.worst
            used = _by_variable(at, np.maximum(at.excess + 1, 0.0))
            x = problem.clip(x * np.clip(1.1 * np.sqrt(used), 0.7, 1.5))
        return [best, *super().cautious_starts(best)]

    def along_ray(self, at: Evaluation) -> tuple[Vector, float, float]:
        assert isinstance(at, TrussEvaluation)
        ray = Ray(at)
        return ray.poles(), *ray.span()

    def _thickened(
        self, at: TrussEvaluation, ray: Ray, depth: float, factor: float, attempt: int
    ) -> Vector | None:
        """The design with thicker struts, if that should be much lighter than its multiple.

        A bar that keeps its force needs the root of its excess, and one that keeps its strain all.
        """
        plain = max(ray.plain_span(depth)[0], 1.0)
        if not (ray.euler.any() and plain * (1 + SLACK) < factor < np.inf):
            return None
        used = np.zeros(ray.euler.size)
        used[ray.euler] = (ray.applied / plain + ray.own)[ray.euler] / (ray.growing * plain)
        needed = np.maximum(_by_variable(at, used) / (1 - depth), 1.0)
        if at.gradient() @ (at.x * (needed - 1)) > at.objective * (factor / plain - 1) / 2:
            return None
        return at.x * needed ** (1.0 if attempt else 0.75)


def _by_variable(at: TrussEvaluation, values: Vector) -> Vector:
    """For each design variable, the largest value among the constraints on its bars' stresses."""
    model, largest = at.model, np.zeros(at.x.size)
    by_bar = model.sides.placed(values).max(axis=(0, 1))[: model.stressed.size]
    np.maximum.at(largest, model.group[model.stressed], by_bar)
    return largest
