"""Follow a slope that looks level only because a variable's typical size is too small."""

import numpy as np

from spcabench.core.evaluation import Evaluation
from spcabench.core.problem import Problem
from spcabench.core.saddle import CLEARLY
from spcabench.core.status import FEASIBILITY

_LEVEL = 1e-3
"""A slope looks level if a move by the variable's size changes the objective by less than this."""


def drift(problem: Problem, at: Evaluation, accuracy: float) -> Evaluation | None:
    """A checked, clearly better point down such a slope, if there is one.

    Variables that no constraint holds back move in ever longer steps, while the objective falls.
    """
    scale, unit = problem.scale(at.x), problem.unit(at)
    with np.errstate(all="ignore"):
        gradient = at.gradient()
        step = np.where(np.abs(gradient) * scale < _LEVEL * unit, -np.sign(gradient) * scale, 0.0)
        step *= problem.clip(at.x + step) == at.x + step
        if not step.any():
            return None
        ratio = problem.evaluate(at.x + step).gradient() / gradient
        step *= (ratio > 0.1) & (ratio < 10)  # Any other slope is no longer the same one.
        if step.any() and (beyond := problem.evaluate(at.x + step)).worst > FEASIBILITY:
            broken = np.maximum(beyond.constraints, 0.0)
            step *= beyond.lagrangian_gradient(broken) == beyond.gradient()
        best = at
        for length in 10.0 ** np.arange(20 * step.any()):
            trial = problem.evaluate(problem.clip(at.x + length * step))
            if not (trial.objective < best.objective and trial.worst <= FEASIBILITY):
                break
            best = trial
    if not best.objective < at.objective - CLEARLY * accuracy * unit:
        return None
    return best if problem.relative_violation(problem.check(best.x)) <= FEASIBILITY else None
