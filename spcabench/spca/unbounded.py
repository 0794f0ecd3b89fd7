"""Follow the ray along which a backend says that a subproblem is unbounded."""

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.errors import MethodFailed
from spcabench.core.evaluation import Evaluation
from spcabench.core.problem import Problem
from spcabench.core.status import FEASIBILITY

_LENGTHS = 1e3 ** np.arange(14)
"""In the variables' own sizes. The last is beyond any number that stands for "no limit"."""
_NOISE = 1e-6


def along_ray(problem: Problem, origin: Evaluation, direction: Vector) -> Evaluation | None:
    """The best feasible point on the ray, if the objective stops falling along it.

    If it never does, on the original problem, that is unbounded and the method fails.
    """
    step = direction / problem.scale(origin.x)
    if not 0 < (longest := np.abs(step).max()) < np.inf:
        return None
    step = np.where(np.abs(step) > _NOISE * longest, direction / longest, 0.0)
    best, falls = None, [0.0]
    for length in _LENGTHS:
        at = problem.moves.restore(problem.evaluate(problem.clip(origin.x + length * step)))
        if at is None or not problem.relative_violation(problem.check(at.x)) <= FEASIBILITY:
            if best is None:  # From outside, the ray may enter the feasible set later.
                continue
            return best
        if best:
            falls.append(best.objective - at.objective)
            if not falls[-1] > falls[-2] / 2:
                return min(best, at, key=lambda point: point.objective)
        best = at
    if best is None or len(falls) < 4:
        return best
    value = -best.objective if problem.maximize else best.objective
    raise MethodFailed(
        f"the problem is unbounded: along a ray of checked points the objective passes {value:.0e}"
    )
