"""Solve the subproblems of a ``Relaxable`` problem, around points that need not be feasible."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.drift import drift
from spcabench.core.evaluation import Evaluation
from spcabench.core.moves import SLACK
from spcabench.core.programs.conic import ConicSolution
from spcabench.core.relaxation import Branch, Relaxable, Relaxation, is_finite
from spcabench.core.saddle import can_probe, escape
from spcabench.spca.unbounded import along_ray
from spcabench.strategies.base import Task

_SHORT = 3
"""A run of so few solves may not have left its start."""
_ROUGH = 1e-3
_FINE = 1e-4
"""The least gain, as a share of the objective, that a subproblem is then scaled for."""
_STILL = 1e-11
"""A step of this share of the variables' sizes is little more than rounding."""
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


class Subproblems:
    """Solves subproblems, and says when they have no more to give."""

    def __init__(self, task: Task, nearest: bool = False) -> None:
        assert isinstance(task.problem, Relaxable)
        self.task, self.problem, self.nearest = task, task.problem, nearest
        self.rough = False
        """Whether the next solves need only show the way, as while penalties still rise."""
        self.strained = False
        """Whether the backend has missed its tolerance, so that short steps need magnifying."""
        self._noisy = False
        """Whether it has missed it just now, so that a small gain may be its error."""

    def solve(
        self, around: Evaluation, weights: Vector | None = None, branch: Branch = None
    ) -> Outcome:
        """The subproblem around a point, scaled for a step like the last.

        A backend resolves only a share of the sizes in which it is given a program. So the cost
        counts in ``unit``, and the variables in the moves that would gain the ``expected`` amount.
        A solve that fails, or is too ``blunt`` to show a gain, is repeated at another scale.
        """
        problem, gain = self.problem, self.task.history.last_gain
        if weights is not None and weights.size:
            gain += weights.max() * max(around.constraints.max(), 0.0)
        own, plain = self._unit(around), (problem.unit(around), np.inf)
        if not around.objective or (weights is not None and weights.size):
            own = max(own, plain[0] / 1000)
        least = own * (_FINE if self.strained else 1)
        unit, expected = (max(own, gain / 1000), max(gain, least)) if gain < np.inf else plain
        outcome = self._scaled(around, weights, branch, unit, expected)
        self.strained |= outcome.solution.status == "inaccurate"
        blunt = unit > 100 * own and around.worst <= SLACK and not self._improves(outcome)
        if blunt or (not _is_sound(outcome) and gain < np.inf):  # The guess was far off.
            finer = own, own * (1 if blunt else _FINE)
            unit, expected = plain if outcome.model.is_magnified and not blunt else finer
            second = self._scaled(around, weights, branch, unit, expected)
            outcome = second if _is_sound(second) or outcome.at is None else outcome
        at, model, solution, _ = outcome
        self._noisy = solution.status == "inaccurate"
        if solution.status == "unbounded" and solution.x is not None:
            return outcome._replace(at=along_ray(problem, around, model.direction(solution)))
        if at and solution.status == "optimal" and problem.is_convex and not self.nearest:
            size = max(unit, abs(around.objective - at.objective))
            near = np.abs(np.asarray(solution.x)).max() < 1e3 and np.isfinite(around.objective)
            if near and not self.rough and size < 50 * self._unit(at):
                self.task.history.least = at.objective
        return outcome

    def _improves(self, outcome: Outcome) -> bool:
        """Whether it gains a good share of the objective, at a feasible point."""
        at, around = outcome.at, outcome.around
        if at is None or at.worst > SLACK:
            return outcome.solution.status == "unbounded"
        return at.objective < around.objective - self._unit(around) / 10

    def _scaled(
        self, around: Evaluation, weights: Vector | None, branch: Branch, unit: float, gain: float
    ) -> Outcome:
        quadratic = bool(self.task.backend and self.task.backend.takes_quadratic)
        model = self.problem.subproblem(
            around, weights, branch, self.nearest, unit, gain, quadratic
        )
        return self.outcome(model, around)

    def is_optimal(self, at: Evaluation) -> bool:
        """Whether a convex problem has been solved, and ``at`` is as good as that solution."""
        least, allowed = self.task.history.least, self.task.accuracy / 10 * self._unit(at)
        return least is not None and abs(at.objective - least) <= allowed

    def outcome(self, model: Relaxation, around: Evaluation) -> Outcome:
        """A program's solution, drawn back towards ``around`` if it is outside a domain."""
        program = model.program
        if self.task.remaining <= 0 or not is_finite(program):
            return Outcome(None, model, ConicSolution("failed"), around)
        solution = self.task.solve_conic(
            program, _ROUGH if self.rough else self.task.accuracy / 500
        )
        answered = solution.x is not None and solution.status not in ("infeasible", "unbounded")
        if answered and self.task.remaining > 0:
            x = model.point(solution)
            for share in (1.0, 0.99, 0.9, 0.5, 0.1, 1e-3, 1e-6) if np.isfinite(x).all() else ():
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

    def has_arrived(self, at: Evaluation, gain: float) -> bool:
        """Whether the last gain is negligible, or all that plain steps would add to it.

        Where subproblems are the problem less its concave curvature, the accuracy alone decides.
        Other majorants can gain little on a slope that is still steep.
        """
        history, small = self.task.history, self.task.accuracy / 1000 * self._unit(at)
        if gain <= small or self.is_optimal(at):
            return True
        # A small objective may be on its way to zero, or to an optimum that is merely small.
        if gain <= 1000 * self.negligible(at) and abs(at.objective) < 1e-3 * self.problem.unit(at):
            crawls = history.pace > 0.9 and gain <= self.negligible(at)
            step = np.abs(at.x - history.earlier) / self.problem.scale(at.x)
            if crawls or step.max() <= _STILL:
                return True
        if self._noisy and gain <= 100 * small:
            return True
        pace = history.plain_pace
        to_come = gain * pace / (1 - pace)
        allowed = small * (100 if self.problem.is_convex_concave else 1)
        return gain <= 1000 * small and to_come <= allowed

    def beside(self, at: Evaluation, distance: float = _BESIDE) -> Evaluation:
        """A seeded random point near ``at``, or ``at`` itself if that is outside a domain."""
        move = distance * self.task.rng.standard_normal(at.x.size)
        trial = self.problem.evaluate(self.problem.clip(self.problem.moves.displace(at.x, move)))
        return trial if trial.worst < np.inf else at

    def ways_out(
        self, at: Evaluation, last: Outcome | None, weights: Vector | None
    ) -> Iterator[Outcome]:
        """Other subproblems for a point that its own, ``last``, cannot improve.

        They take other tangents at kinks, or are built around a better point beside a saddle.
        """
        if last and last.at:
            for branch in last.model.other_branches(last.solution):
                yield self.solve(last.around, weights, branch)
        problem, task = self.problem, self.task
        if at.objective - problem.least_objective <= 100 * self.negligible(at):
            return
        if better := drift(problem, at, task.accuracy):
            yield self.solve(better, weights)
        elif problem.is_convex:
            return
        elif better := escape(problem, at, task.accuracy, task.deadline):
            yield self.solve(better, weights)
        elif task.tally.inner_solves <= _SHORT and not can_probe(problem, at):
            yield self.solve(self.beside(at), weights)

    def negligible(self, at: Evaluation) -> float:
        """A gain that is not worth a search."""
        return self.task.accuracy / 1000 * max(self._unit(at), self.problem.unit(at) / 1000)

    def _unit(self, at: Evaluation) -> float:
        """What a step's gain counts against: the objective itself, however small."""
        unit = self.problem.unit(at)
        return min(max(abs(at.objective), 1e-30 * unit), unit)


def _is_sound(outcome: Outcome) -> bool:
    """Whether the solver was content, or found a better point all the same."""
    at, _, solution, around = outcome
    if at is None:
        return False
    better = at.objective < around.objective or around.worst > SLACK
    return solution.status == "optimal" or (at.worst <= SLACK and better)
