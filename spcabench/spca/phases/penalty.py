"""The penalty phase.

Each nonconvex constraint gets a slack with a penalty weight, and the convex ones are always kept.
A weight rises whenever the subproblem's solution still uses its slack.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spcabench.core.evaluation import Evaluation
from spcabench.core.moves import SLACK
from spcabench.core.problem import Problem
from spcabench.core.programs.certificate import empty_radius
from spcabench.core.relaxation import Relaxable
from spcabench.core.status import FEASIBILITY
from spcabench.spca.accelerations.momentum import ahead
from spcabench.spca.parts import Phase, part
from spcabench.spca.penalty_weights import PenaltyWeights
from spcabench.spca.subproblems import NUDGE, Outcome, Subproblems
from spcabench.strategies.base import Task
from spcabench.strategies.start import NoStart

_ATTEMPTS = 5
_RUNAWAY = 1e3
"""A step that grows the point and its violation by this factor shows that weights are too low."""
_SPREAD = 3.0
"""At low weights equalities forget the start, so each start draws its own within this factor."""
_STEERING = 8
"""How many steps of an attempt may be taken again at higher weights."""
_POWERS = [*range(9), *range(-1, -19, -1)]
_LOSSES = 5
"""So many steps may lose ground by a solver's error, before one counts as the end."""
_FAR = 1e-2
"""While a violation is above this, subproblems are solved roughly."""
_NEAR = 1e-5
"""From a violation below this, Gauss-Newton steps finish the work."""
_SHOWN = 25
"""While it follows an equality, the phase offers a feasible point after so many steps."""
_PROOF = 1e6
"""A certificate of infeasibility must cover points up to so many times their typical size."""


class _Outlook(NamedTuple):
    violated: bool
    """The step used a slack, and by more than rounding."""
    stuck: bool
    """It did so, and gained next to nothing."""
    settled: bool
    """It did not, and there is no more to gain."""


@part("penalty")
class Penalty(Phase):
    """Minimise the objective plus penalties, to a feasible point or along a curved equality."""

    problem: Relaxable
    nearest = False

    @classmethod
    def applies_to(cls, problem: Problem) -> bool:
        return isinstance(problem, Relaxable)

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.solver = Subproblems(task, self.nearest)
        self.to_the_end = self.problem.has_curved_equality and not self.nearest
        self.at, self._origin = task.start, task.start.x
        self._best = task.start if task.start.worst <= SLACK else None
        self._closest, self._steering = task.start, _STEERING
        self._losses = 0

    def __iter__(self) -> Iterator[Evaluation]:
        if self._best and not self.to_the_end:
            return
        for attempt in range(_ATTEMPTS):
            if attempt:
                self.at = self._best or self._drawn()
            weights = PenaltyWeights(self.problem, self.at, self.nearest)
            if weights.is_low and self.to_the_end:
                weights.multiply(_SPREAD ** self.task.rng.uniform(-1, 1))
            # After a failure, the constraints get more weight against the objective.
            weights.multiply(30.0**attempt if self._best else 10.0 ** min(attempt, 2))
            for at in self._attempt(weights):
                self.at = at
                if at.worst > SLACK:
                    self.task.tally.penalty_steps += at.worst > FEASIBILITY
                    self._closest = min(self._closest, at, key=lambda point: point.worst)
                elif self._best is None or at.objective < self._best.objective:
                    self._best = at
                yield at
            if self.task.remaining <= 0 or self._is_best():
                return
        if self._best is None:
            raise NoStart(
                f"the penalty phase found no feasible point from {_ATTEMPTS} starts; the least "
                f"violation reached was {self._closest.worst:.3g}, in "
                f"{self.problem.worst_place(self._closest)}"
            )

    def _drawn(self) -> Evaluation:
        """A random start, times the power of ten at which its nonconvex violation is least."""
        problem, x = self.problem, self.problem.random_start(self.task.rng)
        points = [problem.evaluate(problem.clip(x * 10.0**power)) for power in _POWERS]
        nonconvex = problem.constraint_kinds.nonconvex
        defined = [at for at in points if at.worst < np.inf] or points[:1]
        return min(defined, key=lambda at: np.maximum(at.constraints[nonconvex], 0.0).sum())

    def _is_best(self) -> bool:
        if self._best is None or self.at.worst > SLACK:
            return False
        slack = self.task.accuracy * self.problem.magnitude(self.at.objective)
        return self.at.objective <= self._best.objective + slack

    def _attempt(self, weights: PenaltyWeights) -> Iterator[Evaluation]:
        """The iterates from ``self.at``. ``around`` is where the next majorant must be built."""
        at, solver, self._steering = self.at, self.solver, _STEERING
        self._origin, history = at.x, self.task.history
        history.restart()
        around: Evaluation | None = at if self.problem.is_convex else solver.beside(at, NUDGE)
        solver.rough = bool(weights.values.size) and at.worst > _NEAR and not self.nearest
        for steps in itertools.count(1):
            if self.task.remaining <= 0 or weights.exhausted:
                return
            moved = None if around else ahead(self.task, at)
            outcome = solver.solve(around or moved or at, weights.values)
            if moved and not (outcome.at and self._gain(at, outcome.at, weights) > 0):
                history.restart()
                continue
            endless = outcome.solution.status == "unbounded" and weights.values.size
            if endless or self._strays(at, outcome, weights):
                weights.multiply(10.0 if endless else 3.0)
                continue
            if outcome.at is None:
                if steps > _STEERING or (around := self._onto_convex_part(at)) is None:
                    return
                yield (at := around)
                continue
            gain = np.inf if around else self._gain(at, outcome.at, weights)
            history.add(at, gain, plain=not (around or moved))
            at, around = outcome.at, None
            violated, stuck, settled = self._assess(outcome, at, gain, weights)
            if self.to_the_end and settled:
                history.restart()
                if onward := at if moved else self._way_out(at, outcome, weights):
                    yield (at := onward)
                    continue
            if settled or not (violated or self.to_the_end):
                if feasible := solver.restored(at, polish=settled):
                    yield feasible
                    return
                if settled and not weights.values.size:  # Only the backend's error is in the way.
                    if steps > _STEERING:
                        return
                    solver.strained = True
                elif settled:  # Nearly feasible, and yet no step leads in: a gradient has vanished.
                    weights.multiply(10.0)
                    violated = stuck = True
            elif self.to_the_end and steps % _SHOWN == 0 and not violated:
                yield solver.restored(at) or at
                continue
            if violated or not self.to_the_end:
                history.restart()
                around = solver.beside(at) if stuck else None
            yield at

    def _assess(
        self, outcome: Outcome, at: Evaluation, gain: float, weights: PenaltyWeights
    ) -> _Outlook:
        """Read a step that led to ``at``, and set the weights and the accuracy of the next."""
        solver, uses_slack = self.solver, outcome.model.uses_slack(outcome.solution)
        idle = gain <= 1e-3 * weights.penalty(at)
        near = at.worst <= _NEAR or (idle and self._is_near(at))
        violated = bool(uses_slack.any()) and not near
        settled = not (violated or solver.rough) and solver.has_arrived(at, gain)
        if settled and gain < -100 * solver.negligible(at) and self._losses < _LOSSES:
            settled, self._losses = False, self._losses + 1
        solver.rough = violated and at.worst > _FAR and not weights.high
        multipliers = outcome.model.multipliers(outcome.solution)
        if near and multipliers is not None:  # So small an excess may be the solver's error.
            uses_slack &= multipliers > 0.8 * weights.values
        if uses_slack.any():
            # Every equality's weight shortens the steps, so if those are slow, few may rise.
            crawls = self.to_the_end and uses_slack.mean() < 0.1 and gain < weights.penalty(at) / 3
            weights.rise((violated and not crawls) or uses_slack, idle and violated)
        elif weights.fit(multipliers, self.problem.unit(at)):
            settled = settled and gain >= 0  # A loss is the solver's error at such weights.
        return _Outlook(violated, idle and violated, settled)

    def _is_near(self, at: Evaluation) -> bool:
        """Whether every constraint is within a step that a solver's tolerance could explain."""
        return bool((at.constraints <= 1e-7 * self.problem.sensitivities(at)[1] + SLACK).all())

    def _gain(self, at: Evaluation, trial: Evaluation, weights: PenaltyWeights) -> float:
        fall = 0.0 if self.nearest else at.objective - trial.objective
        return fall + weights.penalty(at) - weights.penalty(trial)

    def _way_out(self, at: Evaluation, last: Outcome, weights: PenaltyWeights) -> Evaluation | None:
        worthwhile = 100 * self.solver.negligible(at)
        trials = (outcome.at for outcome in self.solver.ways_out(at, last, weights.values))
        return next((t for t in trials if t and self._gain(at, t, weights) > worthwhile), None)

    def _strays(self, at: Evaluation, outcome: Outcome, weights: PenaltyWeights) -> bool:
        """Whether a step buys violation that may never be undone.

        A convex objective may do that, unless the point grows without bound.
        """
        trial = outcome.at
        if (
            trial is None
            or trial.worst <= _NEAR
            or weights.penalty(trial) <= 1.5 * weights.penalty(at)
        ):
            return False
        before, after = (np.abs(p.x / self.problem.scale(self._origin)).max() for p in (at, trial))
        lured = not (self.problem.has_convex_objective or self.nearest) and self._steering > 0
        lured = lured and bool(outcome.model.uses_slack(outcome.solution).any())
        self._steering -= lured
        return lured or (after > max(_RUNAWAY, 1.5 * before) and self.task.tally.penalty_steps > 0)

    def _onto_convex_part(self, at: Evaluation) -> Evaluation | None:
        """Far from the convex constraints, a majorant's own domain may not reach them."""
        found, model, solution, _ = self.solver.outcome(self.problem.convex_part(at), at)
        refused = solution.status == "infeasible" and self._best is None
        if refused and empty_radius(model.program, solution) >= _PROOF:
            raise NoStart(
                "the convex constraints and the domains alone admit no point, by a certificate "
                "that was checked"
            )
        return found


@part("nearest")
class Nearest(Penalty):
    """Ignore the objective and stop at the first feasible point, so that none of it comes free."""

    nearest = True
