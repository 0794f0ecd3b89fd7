"""The penalty phase. Its iterates meet the convex constraints, and as a rule not the others."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spcabench.core.errors import MethodFailed
from spcabench.core.moves import SLACK
from spcabench.core.problem import Evaluation
from spcabench.core.status import FEASIBILITY
from spcabench.strategies.base import Task
from spcabench.strategies.penalty.prices import Prices
from spcabench.strategies.penalty.steps import NUDGE, Outcome, Stepper
from spcabench.strategies.start import NoStart

_ATTEMPTS = 5
_RUNAWAY = 1e3
"""A step that grows the point and its violation by this factor shows that prices are too low."""
_SPREAD = 3.0
"""At low prices equalities forget the start, so each start draws its prices within this factor."""
_STEERING = 8
"""How many steps of an attempt may be taken again at higher prices."""
_FAR = 1e-2
"""While a violation is above this, subproblems are solved roughly."""
_NEAR = 1e-5
"""From a violation below this, Gauss-Newton steps finish the work."""
_SHOWN = 25
"""While it follows an equality, the phase offers a feasible point after so many steps."""
UNBOUNDED = "a subproblem is unbounded; all its points are feasible, so the problem is too"


class _Standing(NamedTuple):
    short: bool
    """The step paid for a violation that is more than a hair."""
    stuck: bool
    """It did so, and gained next to nothing."""
    settled: bool
    """It did not, and there is no more to gain."""


class Phase:
    """Leads to a feasible point; and where an equality is not convex, on to a stationary one.

    With ``nearest`` it ignores the objective and stops at the first feasible point, so that the
    method that takes over gets no optimisation for free.
    """

    def __init__(self, task: Task, nearest: bool = False) -> None:
        self.task, self.stepper, self.nearest = task, Stepper(task, nearest), nearest
        self.problem = self.stepper.problem
        self.to_the_end = self.problem.has_curved_equality and not nearest
        self.at, self._origin = task.start, task.start.x
        self._best = task.start if task.start.worst <= SLACK else None
        self._closest, self._steering = task.start, _STEERING

    def __iter__(self) -> Iterator[Evaluation]:
        if self._best and not self.to_the_end:
            return
        for attempt in range(_ATTEMPTS):
            if attempt:
                self.at = self._best or self._drawn()
            prices = Prices(self.problem, self.at, self.nearest)
            if prices.is_low and self.to_the_end:
                prices.multiply(_SPREAD ** self.task.rng.uniform(-1, 1))
            # After a failure, the constraints get more weight against the objective.
            prices.multiply(30.0**attempt if self._best else 10.0 ** min(attempt, 2))
            for at in self._attempt(prices):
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
        """A random start, times the power of ten at which it breaks the soft constraints least."""
        problem, x = self.problem, self.problem.random_start(self.task.rng)
        points = [problem.evaluate(problem.clip(x * 10.0**power)) for power in range(9)]
        soft = problem.price_of_row >= 0
        defined = [at for at in points if at.worst < np.inf] or points[:1]
        return min(defined, key=lambda at: np.maximum(at.constraints[soft], 0.0).sum())

    def _is_best(self) -> bool:
        if self._best is None or self.at.worst > SLACK:
            return False
        slack = self.task.accuracy * self.problem.magnitude(self.at.objective)
        return self.at.objective <= self._best.objective + slack

    def _attempt(self, prices: Prices) -> Iterator[Evaluation]:
        """The iterates from ``self.at``. ``around`` is where the next majorant must be built."""
        at, stepper, self._steering = self.at, self.stepper, _STEERING
        self._origin = at.x
        stepper.halt()
        around: Evaluation | None = stepper.beside(at, NUDGE)
        stepper.rough = bool(prices.values.size) and at.worst > _NEAR and not self.nearest
        for steps in itertools.count(1):
            if self.task.remaining <= 0 or prices.exhausted:
                return
            ahead = None if around else stepper.ahead(at)
            outcome = stepper.solve(around or ahead or at, prices.values)
            if ahead and not (outcome.at and self._gain(at, outcome.at, prices) > 0):
                stepper.halt()
                continue
            if outcome.solution.status == "unbounded" or self._strays(at, outcome, prices):
                self._raise_prices(outcome, prices)
                continue
            if outcome.at is None:
                if steps > _STEERING or (around := self._onto_convex_part(at)) is None:
                    return
                yield (at := around)
                continue
            gain = np.inf if around else self._gain(at, outcome.at, prices)
            stepper.moved(at, gain, plain=not (around or ahead))
            at, around = outcome.at, None
            short, stuck, settled = self._assess(outcome, at, gain, prices)
            if self.to_the_end and settled:
                stepper.halt()
                if onward := at if ahead else self._way_out(at, outcome, prices):
                    yield (at := onward)
                    continue
            if settled or not (short or self.to_the_end):
                if feasible := stepper.restored(at, polish=settled):
                    yield feasible
                    return
                if settled and not prices.values.size:
                    return
                if settled:  # Nearly feasible, and yet no step leads in: a gradient has vanished.
                    prices.multiply(10.0)
                    short = stuck = True
            elif self.to_the_end and steps % _SHOWN == 0 and not short:
                yield stepper.restored(at) or at
                continue
            if short or not self.to_the_end:
                stepper.halt()
                around = stepper.beside(at) if stuck else None
            yield at

    def _assess(self, outcome: Outcome, at: Evaluation, gain: float, prices: Prices) -> _Standing:
        """Read a step that led to ``at``, and set the prices and the accuracy of the next."""
        stepper, underpriced = self.stepper, outcome.model.underpriced(outcome.solution)
        idle = gain <= 1e-3 * prices.charge(at)
        near = at.worst <= _NEAR or (idle and self._is_near(at))
        short = bool(underpriced.any()) and not near
        settled = not (short or stepper.rough) and stepper.has_arrived(at, gain)
        stepper.rough = short and at.worst > _FAR and not prices.high
        multipliers = outcome.model.multipliers(outcome.solution)
        if near and multipliers is not None:  # So small an excess may be the solver's error.
            underpriced &= multipliers > 0.8 * prices.values
        if underpriced.any():
            prices.rise(short or underpriced, idle and short)
        elif prices.fit(multipliers, self.problem.unit(at)):
            settled = settled and gain >= 0  # A loss is the solver's error at such prices.
        return _Standing(short, idle and short, settled)

    def _is_near(self, at: Evaluation) -> bool:
        """Whether every constraint is within a step that a solver's tolerance could explain."""
        return bool((at.constraints <= 1e-7 * self.problem.sensitivities(at)[1] + SLACK).all())

    def _gain(self, at: Evaluation, trial: Evaluation, prices: Prices) -> float:
        fall = 0.0 if self.nearest else at.objective - trial.objective
        return fall + prices.charge(at) - prices.charge(trial)

    def _way_out(self, at: Evaluation, last: Outcome, prices: Prices) -> Evaluation | None:
        worthwhile = 100 * self.stepper.negligible(at)
        trials = (outcome.at for outcome in self.stepper.ways_out(at, last, prices.values))
        return next((t for t in trials if t and self._gain(at, t, prices) > worthwhile), None)

    def _strays(self, at: Evaluation, outcome: Outcome, prices: Prices) -> bool:
        """Whether a step buys violation that may never be undone.

        A convex objective may do that, unless the point grows without bound.
        """
        trial = outcome.at
        if trial is None or trial.worst <= _NEAR or prices.charge(trial) <= 1.5 * prices.charge(at):
            return False
        reach = max(_RUNAWAY * max(np.abs(self._origin).max(), 1), 1.5 * np.abs(at.x).max())
        lured = not (self.problem.has_convex_objective or self.nearest) and self._steering > 0
        lured = lured and bool(outcome.model.underpriced(outcome.solution).any())
        self._steering -= lured
        return lured or (np.abs(trial.x).max() > reach and self.task.tally.penalty_steps > 0)

    def _raise_prices(self, outcome: Outcome, prices: Prices) -> None:
        prices.multiply(10.0 if outcome.at is None else 3.0)
        if outcome.at is None and not prices.values.size:
            raise MethodFailed(UNBOUNDED)
        if outcome.at is None and prices.exhausted:
            raise MethodFailed("the subproblem is unbounded at any price of the constraints")

    def _onto_convex_part(self, at: Evaluation) -> Evaluation | None:
        """Far from the convex constraints, a majorant's own domain may not reach them."""
        outcome = self.stepper.outcome(self.problem.convex_part(at), at)
        if outcome.solution.status == "infeasible" and self._best is None:
            raise NoStart("the convex constraints and the domains alone admit no point")
        return outcome.at
