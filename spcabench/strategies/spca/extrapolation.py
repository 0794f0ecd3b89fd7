"""Safeguarded extrapolation: go further along the last steps while that stays feasible."""

from collections import deque

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.moves import SLACK
from spcabench.core.problem import Evaluation, Problem

_DOUBLINGS = 30
_ROOM = 0.01
"""An interior method keeps this share of its distance to each bound,"""
_APPROACH = 0.85
"""and this share of its distance to the nearest constraint, down to where rounding would rule."""
_CLOSEST = 1e-9


class Extrapolation:
    """Tries the last step and the last two, doubling their length while the objective falls.

    The problem says how to extrapolate, and restores each trial to feasibility if it can.
    """

    def __init__(self, problem: Problem, start: Evaluation, interior: bool = False) -> None:
        self.problem, self.interior = problem, interior
        self.earlier = deque([start.x], maxlen=2)

    def __call__(self, at: Evaluation) -> Evaluation:
        """A feasible point that is no worse than ``at``, the result of the latest step."""
        best = at
        for origin in reversed(self.earlier):
            leader = at
            for length in 2.0 ** np.arange(_DOUBLINGS):
                trial = self._trial(at, origin, length)
                if trial is None or not trial.objective < leader.objective:
                    break
                leader = trial
            best = min(best, leader, key=lambda candidate: candidate.objective)
        self.earlier.append(best.x)
        return best

    def _trial(self, at: Evaluation, origin: Vector, length: float) -> Evaluation | None:
        problem = self.problem
        x = problem.moves.extrapolate(at.x, origin, length)
        lower, upper, depth = problem.lower, problem.upper, 0.0
        if self.interior:
            lower, upper = ((1 - _ROOM) * side + _ROOM * at.x for side in (lower, upper))
            depth = max(_APPROACH * min(-at.worst, 0.5), _CLOSEST)
        trial = problem.moves.restore(
            problem.evaluate(np.clip(x, lower, upper)), depth, (lower, upper)
        )
        if trial is None or not self.interior:
            return trial if trial and trial.worst <= SLACK else None
        # Rounding can put a variable that was all but on a bound exactly on it.
        landed = (trial.x != at.x) & ((trial.x <= problem.lower) | (trial.x >= problem.upper))
        return trial if trial.worst <= -depth / 10 and not landed.any() else None
