"""One subproblem around any point, and the choice of that point.

A majorant is valid wherever it was built. So a step may build it ahead of the iterate, to gain
speed, or beside it, to leave a kink or a saddle, and its solution is as feasible as ever.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.errors import MethodFailed, Unsupported
from spcabench.core.moves import SLACK
from spcabench.core.problem import Evaluation
from spcabench.core.programs.conic import ClosedForm, ConicSolution
from spcabench.core.relaxation import Branch, Relaxable, Relaxation, is_finite
from spcabench.strategies.base import Task

_ENDLESS = 1e14
_UNKNOWN = 0.999
"""The pace that is assumed until two plain steps show a faster one."""
_SHORT = 3
"""A run of so few solves may not have left its start."""
_ROUGH = 1e-3
_SLOW = 0.2
"""Momentum is used while each step gains more than this share of the one before."""
NUDGE = 1e-3
"""How far from the start the first majorant is built, so that no symmetry lasts."""
_BESIDE = 1e-2
"""How far from the iterate, in the variables' sizes, a majorant is built to break a symmetry."""


class Outcome(NamedTuple):
    """A solved subproblem. Without a usable solution, ``at`` is ``None``."""

    at: Evaluation | None
    model: Relaxation
    solution: ConicSolution
    around: Evaluation


class Stepper:
    """Solves subproblems, and remembers the last step."""

    def __init__(self, task: Task, nearest: bool = False) -> None:
        assert isinstance(task.problem, Relaxable)
        if isinstance(task.backend, ClosedForm):
            raise Unsupported("this problem's subproblem has no closed-form solution")
        self.task, self.problem, self.nearest = task, task.problem, nearest
        self._earlier: Vector | None = None
        self._run = self._solves = 0
        self._gains = np.inf, np.inf
        self._was_plain, self._plain_pace = False, _UNKNOWN
        self.rough = False
        """Whether the next solves need only show the way, as while prices are still rising."""

    def solve(
        self, around: Evaluation, prices: Vector | None = None, branch: Branch = None
    ) -> Outcome:
        """The subproblem around a point."""
        return self.outcome(self.problem.relax(around, prices, branch, self.nearest), around)

    def outcome(self, model: Relaxation, around: Evaluation) -> Outcome:
        """A program's solution, drawn back towards ``around`` if it is outside a domain."""
        program, self._solves = model.program, self._solves + 1
        if self.task.remaining <= 0 or not is_finite(program):
            return Outcome(None, model, ConicSolution("failed"), around)
        solution = self.task.solve_conic(
            program, _ROUGH if self.rough else self.task.accuracy / 500
        )
        answered = solution.x is not None and solution.status not in ("infeasible", "unbounded")
        if answered and self.task.remaining > 0:
            x = model.point(solution)
            for share in (1.0, 0.99, 0.9, 0.5, 0.1) if np.isfinite(x).all() else ():
                at = self.problem.evaluate(x if share == 1 else around.x + share * (x - around.x))
                if at.worst < np.inf:
                    return Outcome(at, model, solution, around)
        return Outcome(None, model, solution, around)

    def restored(self, at: Evaluation | None, polish: bool = False) -> Evaluation | None:
        """A feasible point next to ``at``, if there is a short way to one.

        With ``polish``, even a violation by rounding is worked on.
        """
        if at is not None and (polish or at.worst > SLACK):
            self.task.tally.repairs += at.worst > SLACK
            at = self.problem.moves.restore(at)
        return at if at is not None and at.worst <= SLACK else None

    @property
    def pace(self) -> float:
        """The last step's gain over that of the step before, or 0 if that is not known."""
        before, last = self._gains
        return last / before if 0 < before < np.inf else 0.0

    def ahead(self, at: Evaluation) -> Evaluation | None:
        """Where the last step leads, with a weight that grows while that keeps paying."""
        if self._earlier is None or self._run < 2 or self.pace < _SLOW:
            return None
        weight = (self._run - 1) / (self._run + 2)
        x = self.problem.clip(self.problem.moves.extrapolate(at.x, self._earlier, weight))
        trial = self.problem.evaluate(x)
        return trial if trial.worst < np.inf else None

    def moved(self, origin: Evaluation, gain: float, plain: bool) -> None:
        """Note that a step left ``origin``. It is plain if its majorant was built there."""
        if np.abs(origin.x).max() > _ENDLESS * max(np.abs(self.task.start.x).max(), 1.0):
            raise MethodFailed("the iterates grow without bound; the problem may be unbounded")
        self._earlier, self._run, self._gains = origin.x, self._run + 1, (self._gains[1], gain)
        if plain and self._was_plain and self.pace > 0:
            self._plain_pace = min(self.pace, _UNKNOWN)
        self._was_plain = plain

    def halt(self) -> None:
        """Forget the direction of travel."""
        self._run = 0

    def has_arrived(self, at: Evaluation, gain: float) -> bool:
        """Whether the last gain is negligible, or all that plain steps would add to it.

        Where subproblems are the problem less its concave curvature, the accuracy alone decides.
        Other majorants can gain little on a slope that is still steep.
        """
        if gain <= (small := self.negligible(at)):
            return True
        to_come = gain * self._plain_pace / (1 - self._plain_pace)
        allowed = small * (100 if self.problem.is_convex_concave else 1)
        return gain <= 1000 * small and to_come <= allowed

    def beside(self, at: Evaluation, distance: float = _BESIDE) -> Evaluation:
        """A seeded random point near ``at``, or ``at`` itself if that is outside a domain."""
        move = distance * self.task.rng.standard_normal(at.x.size)
        trial = self.problem.evaluate(self.problem.clip(self.problem.moves.displace(at.x, move)))
        return trial if trial.worst < np.inf else at

    def ways_out(self, at: Evaluation, last: Outcome, prices: Vector | None) -> Iterator[Outcome]:
        """Other subproblems for a point that its own, ``last``, cannot improve.

        A run leaves any symmetry with its first step, so only a short one can be on a saddle.
        """
        for branch in last.model.other_branches(last.solution) if last.at else []:
            yield self.solve(last.around, prices, branch)
        if self._solves <= _SHORT:
            yield self.solve(self.beside(at), prices)

    def negligible(self, at: Evaluation) -> float:
        """A gain that ends the run."""
        return self.task.accuracy / 1000 * self.problem.unit(at)
