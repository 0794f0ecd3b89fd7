"""Boosting: go further along the last steps while that stays feasible."""

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.evaluation import Evaluation
from spcabench.core.moves import SLACK
from spcabench.core.problem import Problem
from spcabench.spca.parts import Acceleration, Iteration, part

_DOUBLINGS = 30
_KEPT = 0.01
"""An interior method keeps this share of its distance to each bound,"""
_APPROACH = 0.85
"""and this share of its distance to the nearest constraint, down to where rounding would rule."""
_CLOSEST = 1e-9


@part("boosting")
class Boosting(Acceleration):
    """Go on along the last step, or the last two, doubling the length while the objective falls.

    The problem says how to extrapolate, and restores each trial to feasibility if it can.
    """

    def beyond(self, state: Iteration, reached: Evaluation) -> Evaluation:
        origins = filter(None, (state.at, state.before))
        found = (boosted(self.problem, reached, origin.x, state.interior) for origin in origins)
        return min(found, key=lambda candidate: candidate.objective)


def boosted(problem: Problem, at: Evaluation, origin: Vector, interior: bool) -> Evaluation:
    """The best feasible point that is found on the line from ``origin`` beyond ``at``."""
    best = at
    for length in 2.0 ** np.arange(_DOUBLINGS):
        trial = _restored(problem, at, problem.moves.extrapolate(at.x, origin, length), interior)
        if trial is None or not trial.objective < best.objective:
            break
        best = trial
    return best


def _restored(problem: Problem, at: Evaluation, x: Vector, interior: bool) -> Evaluation | None:
    lower, upper, depth = problem.lower, problem.upper, 0.0
    if interior:
        lower, upper = ((1 - _KEPT) * side + _KEPT * at.x for side in (lower, upper))
        depth = max(_APPROACH * min(-at.worst, 0.5), _CLOSEST)
    trial = problem.moves.restore(problem.evaluate(np.clip(x, lower, upper)), depth, (lower, upper))
    if trial is None or not interior:
        return trial if trial and trial.worst <= SLACK else None
    # Rounding can put a variable that was all but on a bound exactly on it.
    landed = (trial.x != at.x) & ((trial.x <= problem.lower) | (trial.x >= problem.upper))
    return trial if trial.worst <= -depth / 10 and not landed.any() else None
