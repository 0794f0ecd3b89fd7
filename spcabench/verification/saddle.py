"""Tell a saddle point from a minimum, by finding a lighter point along negative curvature.

At a stationary point, a direction that keeps the binding constraints changes nothing to first
order. If the Lagrangian curves down along it, a path that stays on those constraints descends.
Multipliers and curvature only suggest the path: what counts is a checked point that is lighter.
"""

from time import perf_counter

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.evaluation import Evaluation
from spcabench.core.linear.dense import longest_step
from spcabench.core.problem import Problem
from spcabench.core.status import FEASIBILITY
from spcabench.verification.stationarity import feasible_near

_NEAR = 1e-3
"""A constraint or a bound within this distance, in the variables' own sizes, may be binding."""
_NEGLIGIBLE = 1e-4
"""The share of the largest below which a multiplier or a singular value counts as zero."""
_LENGTHS = (0.5, 0.15, 0.05)
_DIRECTIONS = 3
_CORRECTIONS = 8
_CLEARLY = 10
"""How many times the accuracy a point must be lighter."""


def escape(problem: Problem, at: Evaluation, accuracy: float, deadline: float) -> Evaluation | None:
    """A checked, clearly lighter point near the stationary ``at``, if curvature leads to one.

    ``deadline`` is on ``time.perf_counter``. ``None`` does not prove that ``at`` is a minimum.
    """
    if not problem.has_hessian or not np.isfinite(at.worst) or perf_counter() > deadline:
        return None
    gain = _CLEARLY * accuracy * problem.magnitude(at.objective)
    with np.errstate(all="ignore"):
        face = _Face(problem, at)
        directions = face.downward(gain) if perf_counter() < deadline else []
        if not directions:
            return None
        # What the corrections gain without a step is unfinished convergence, and no saddle.
        settled = face.follow(np.zeros(at.x.size), deadline)
        level = min(at.objective, settled.objective if settled else np.inf) - gain
        for direction in directions:
            for step in (sign * length * direction for length in _LENGTHS for sign in (1, -1)):
                if (found := face.follow(step, deadline)) and found.objective < level:
                    return found
    return None


class _Face:
    """The constraints and bounds that bind at a point, and the moves that keep them."""

    def __init__(self, problem: Problem, at: Evaluation) -> None:
        self.problem, self.at, self.scale = problem, at, problem.scale(at.x)
        self.size = problem.magnitude(at.objective)
        distance = np.minimum(at.x - problem.lower, problem.upper - at.x) / self.scale
        self.free = np.flatnonzero(distance > _NEAR)
        self.multipliers = np.zeros(at.constraints.size)
        self.binding = np.zeros(0, dtype=int)
        rows, slopes, distances = self._near(at, np.arange(at.constraints.size), _NEAR)
        gradient = (at.gradient() * self.scale / self.size)[self.free]
        self.tangents = slopes[:0]
        if rows.size and np.isfinite(gradient).all():
            weights = _multipliers(gradient, slopes, distances)
            lengths = np.linalg.norm((at.jacobian()[rows] * self.scale)[:, self.free], axis=1)
            self.multipliers[rows] = weights * self.size / lengths
            binds = weights > _NEGLIGIBLE * weights.max()
            self.binding, self.tangents = rows[binds], slopes[binds]

    def downward(self, gain: float) -> list[Vector]:
        """Steps along the face whose curvature promises more than ``gain``, the best first."""
        if not self.free.size:
            return []
        basis = np.eye(self.free.size)
        if self.binding.size:
            basis = linalg.null_space(self.tangents, _NEGLIGIBLE)
        if not basis.size:
            return []
        sizes = self.scale[self.free]
        hessian = self.at.hessian(self.multipliers)[np.ix_(self.free, self.free)]
        reduced = basis.T @ (sizes[:, None] * hessian * sizes) @ basis
        if not np.isfinite(reduced).all():
            return []
        count = min(_DIRECTIONS, len(reduced))
        curvatures, vectors = linalg.eigh(reduced, subset_by_index=(0, count - 1))
        steps = np.zeros((count, self.at.x.size))
        steps[:, self.free] = (basis @ vectors).T
        longest = np.abs(steps).max(axis=1)
        promised = -curvatures / 2 * (_LENGTHS[0] / longest) ** 2
        return list((steps / longest[:, None])[promised > gain])

    def follow(self, step: Vector, deadline: float) -> Evaluation | None:
        """Take the step, return to the face by Newton's method, and check the result."""
        problem = self.problem
        x = problem.clip(problem.moves.displace(self.at.x, step))
        held = self.binding
        for _ in range(_CORRECTIONS):
            if perf_counter() > deadline or not np.isfinite((at := problem.evaluate(x)).worst):
                return None
            broken = np.flatnonzero(at.constraints > 0)
            _, slopes, distances = self._near(at, np.union1d(held, broken), np.inf)
            if not np.abs(distances).max(initial=0.0) > 1e-10:
                break
            correction = np.zeros(x.size)
            correction[self.free] = linalg.lstsq(
                slopes, distances, _NEGLIGIBLE, lapack_driver="gelsy"
            )[0]
            correction /= max(1.0, np.abs(correction).max() / _LENGTHS[0])
            x = problem.clip(problem.moves.displace(x, correction))
        if (found := feasible_near(problem, x)) is not None:
            return found
        found = problem.check(x)
        return found if problem.relative_violation(found) <= FEASIBILITY else None

    def _near(self, at: Evaluation, rows: Indices, reach: float) -> tuple[Indices, Matrix, Vector]:
        """Those of the constraints within ``reach``, their unit normals and their distances."""
        slopes = at.jacobian()[np.ix_(rows, self.free)] * self.problem.scale(at.x)[self.free]
        lengths = np.linalg.norm(slopes, axis=1)
        distances = -at.constraints[rows] / lengths
        kept = (lengths > 0) & np.isfinite(lengths) & (distances < reach)
        return rows[kept], slopes[kept] / lengths[kept, None], distances[kept]


def _multipliers(gradient: Vector, slopes: Matrix, distances: Vector) -> Vector:
    """The weights >= 0 that best cancel the gradient, at a cost for distance.

    A slight cost for size spreads them evenly over constraints that symmetry repeats. This is a
    plain interior-point method, as importing SciPy's ``nnls`` takes longer than most checks.
    """
    gram = slopes @ slopes.T + np.diag((np.maximum(distances, 0.0) + _NEGLIGIBLE) ** 2)
    unit = np.linalg.norm(gradient) or 1.0
    pull = slopes @ gradient / unit
    weights, duals = np.ones((2, len(slopes)))
    for _ in range(50):
        aim = 0.1 * (weights @ duals) / weights.size
        _, move, failed = lapack.dposv(
            gram + np.diag(duals / weights), aim / weights - gram @ weights - pull
        )
        if failed or aim < 1e-15:
            break
        dual_move = (aim - duals * move) / weights - duals
        length = longest_step(np.r_[weights, duals], np.r_[move, dual_move], 0.99)
        weights, duals = weights + length * move, duals + length * dual_move
    return weights * unit
