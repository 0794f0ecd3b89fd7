"""Bring a point that an inner solver or an extrapolation left outside back to feasibility."""

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.problem import Evaluation, Problem

SLACK = 1e-10
"""A violation this small is rounding, and is left alone."""


def rescale(
    problem: Problem, at: Evaluation, depth: float = 0.0, box: tuple[Vector, Vector] | None = None
) -> Evaluation | None:
    """Slide along the ray of a homogeneous problem until the worst constraint is ``-depth``.

    One scaling is exact unless a bound is in the way; then the clipped design is scaled again.
    """
    lower, upper = box or (problem.lower, problem.upper)
    for attempt in range(6):
        if not -1 < at.worst < np.inf:
            return None
        factor = (1 + at.worst) / (1 - depth)
        if attempt and factor <= 1 + SLACK:
            return at
        x = np.minimum(np.maximum(at.x * factor, lower), upper)
        if np.array_equal(x, at.x * factor):
            return at.scaled(factor)
        at = problem.evaluate(x)
    return None


def repair(problem: Problem, trial: Evaluation, last: Evaluation) -> Evaluation | None:
    """A feasible point near ``trial``, or failing that on the way back to ``last``."""
    if problem.homogeneous and (scaled := rescale(problem, trial)) is not None:
        return scaled
    for share in 0.5 ** np.arange(8):
        at = trial if share == 1 else problem.evaluate(last.x + share * (trial.x - last.x))
        if (projected := _project(problem, at)) is not None:
            return projected
    return None


def _project(problem: Problem, at: Evaluation) -> Evaluation | None:
    """Gauss-Newton steps onto the constraints that are, or have been, violated."""
    rows = np.zeros(at.constraints.size, dtype=bool)
    for _ in range(12):
        if at.worst <= SLACK:
            return at
        if not np.isfinite(at.worst):
            return None
        rows |= at.constraints > 0
        scale = problem.scale(at.x) * (at.x > problem.lower) * (at.x < problem.upper)
        slopes = at.jacobian()[rows] * scale
        if not np.isfinite(slopes).all():
            return None
        step = np.linalg.lstsq(slopes, -np.maximum(at.constraints[rows], 0.0), rcond=1e-10)[0]
        at = problem.evaluate(problem.clip(at.x + scale * step))
    return None
