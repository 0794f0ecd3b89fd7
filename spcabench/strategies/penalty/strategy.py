"""The default for problems in cvxpy: the penalty phase where it is needed, then Algorithm 1."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.errors import MethodFailed
from spcabench.core.problem import Evaluation
from spcabench.core.relaxation import Relaxable
from spcabench.strategies.base import Strategy, Task
from spcabench.strategies.penalty.phase import UNBOUNDED, Phase
from spcabench.strategies.penalty.prices import Prices
from spcabench.strategies.penalty.steps import NUDGE, Outcome, Stepper
from spcabench.strategies.spca.exact import SpcaExact
from spcabench.strategies.spca.extrapolation import Extrapolation
from spcabench.strategies.start import feasible_start

_LAGGING = 5
"""For so many steps the tangents of roots lag towards the start, so that zeros can still grow."""
_CRAWL = 5
"""Every so many steps, a search along the last one replaces at least as many, if it can."""


@dataclass(frozen=True, kw_only=True)
class SpcaPenalty(Strategy):
    """SPCA for problems in cvxpy: any start, equalities, momentum, and ways out of kinks."""

    conic: ClassVar[bool] = True
    any_start: ClassVar[bool] = True

    def begin(self, task: Task) -> Evaluation:
        if isinstance(task.problem, Relaxable):
            return task.start
        return feasible_start(task.problem, task.start.x, task.deadline)

    def steps(self, task: Task) -> Iterator[Vector]:
        if not isinstance(task.problem, Relaxable):
            yield from _extrapolated(task)
            return
        phase = Phase(task)
        for at in phase:
            yield at.x
        if not phase.to_the_end:
            yield from _descend(phase.stepper, phase.at)


def _extrapolated(task: Task) -> Iterator[Vector]:
    """Other problems have no penalty phase, and get Algorithm 1 with extrapolation."""
    last = task.start.objective
    for x in SpcaExact(majorant="auto", extrapolate=True).steps(task):
        yield x
        before, last = last, task.problem.evaluate(x).objective
        if before - last <= task.accuracy / 100 * task.problem.magnitude(last):
            return


def _descend(stepper: Stepper, at: Evaluation) -> Iterator[Vector]:
    """Feasible steps, each better than the last."""
    stepper.halt()
    stepper.rough = False
    for steps in itertools.count(1):
        if stepper.task.remaining <= 0:
            return
        aside = _anchor(stepper, at, steps)
        outcome = stepper.solve(aside or at)
        if outcome.solution.status == "unbounded":
            raise MethodFailed(UNBOUNDED)
        trial = stepper.restored(outcome.at) or (None if aside else _fallback(stepper, at, outcome))
        gain = at.objective - trial.objective if trial else 0.0
        if trial and gain > 0:
            stepper.moved(at, gain, plain=aside is None)
            if steps % _CRAWL == 0 and steps > 2 * _CRAWL and stepper.pace > 0.7:
                further = Extrapolation(stepper.problem, at)(trial)
                if trial.objective - further.objective > _CRAWL * gain:
                    trial, gain = further, at.objective - further.objective
                    stepper.halt()
            yield (at := trial).x
        if not stepper.has_arrived(at, gain):
            continue
        stepper.halt()
        if aside is None:
            if (trial := _way_out(stepper, at, outcome)) is None:
                return
            yield (at := trial).x


def _anchor(stepper: Stepper, at: Evaluation, steps: int) -> Evaluation | None:
    """The point around which to build the majorant, if that is not the iterate itself."""
    start = stepper.task.start
    if stepper.problem.has_roots and steps <= _LAGGING:
        behind = stepper.problem.evaluate(at.x + 0.5**steps * (start.x - at.x))
        return behind if behind.worst < np.inf else None
    return stepper.beside(at, NUDGE) if steps == 1 and at is start else stepper.ahead(at)


def _fallback(stepper: Stepper, at: Evaluation, failed: Outcome) -> Evaluation | None:
    """A shorter step if the solution was inaccurate; else that of a subproblem with more room."""
    problem = stepper.problem
    if failed.at is None:
        prices = Prices(problem, at, nearest=False)
        outcome = stepper.solve(at, 1e4 * prices.values)
        if outcome.at is None and stepper.task.remaining > 0:
            status = failed.solution.status
            raise MethodFailed(f"the backend ended with the status {status!r} and no better point")
        return stepper.restored(outcome.at)
    for share in (0.9, 0.5, 0.1):
        if trial := stepper.restored(problem.evaluate(at.x + share * (failed.at.x - at.x))):
            return trial
    return None


def _past_pinch(stepper: Stepper, at: Evaluation, last: Outcome) -> Iterator[Outcome]:
    """Huge multipliers show a subproblem without an interior. One built outside it can move."""
    multipliers = last.model.multipliers(last.solution) if last.at else None
    if multipliers is None or not multipliers.size:
        return
    prices = Prices(stepper.problem, at, nearest=True)
    balance = stepper.problem.sensitivities(at)[0] * prices.values
    for factor in (1.0, 10.0) if (multipliers > 10 * balance).any() else ():
        if outside := stepper.solve(at, factor * balance).at:
            yield stepper.solve(outside)


def _way_out(stepper: Stepper, at: Evaluation, last: Outcome) -> Evaluation | None:
    target = at.objective - 100 * stepper.negligible(at)
    for outcome in itertools.chain(
        _past_pinch(stepper, at, last), stepper.ways_out(at, last, None)
    ):
        trial = (
            stepper.restored(outcome.at) if outcome.at and outcome.at.objective < target else None
        )
        if trial and trial.objective < target:
            return trial
    return None
