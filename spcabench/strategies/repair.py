"""Bring a point that an inner solver or an extrapolation left outside back to feasibility."""

import numpy as np

from spcabench.core.evaluation import Evaluation
from spcabench.core.moves import SLACK
from spcabench.core.problem import Problem


def repair(problem: Problem, trial: Evaluation, last: Evaluation) -> Evaluation | None:
    """A feasible point near ``trial``, or failing that on the way back to ``last``."""
    if (restored := problem.moves.restore(trial)) and restored.worst <= SLACK:
        return restored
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
        if at.worst == np.inf:
            return None
        rows |= at.constraints > 0
        scale = problem.scale(at.x) * (at.x > problem.lower) * (at.x < problem.upper)
        slopes = at.jacobian()[rows] * scale
        if not np.isfinite(slopes).all():
            return None
        step = np.linalg.lstsq(slopes, -np.maximum(at.constraints[rows], 0.0), rcond=1e-10)[0]
        at = problem.evaluate(problem.clip(at.x + scale * step))
    return None
