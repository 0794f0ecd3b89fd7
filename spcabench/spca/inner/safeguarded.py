"""Exact solves with safeguards for what users' models have: kinks, roots, and no interior."""

import itertools
from collections.abc import Iterator

from spcabench.core.errors import MethodFailed
from spcabench.core.evaluation import Evaluation
from spcabench.core.relaxation import Relaxable
from spcabench.spca.inner.exact import Exact
from spcabench.spca.majorants.own import OwnMajorant
from spcabench.spca.parts import Iteration, MajorantRule, part
from spcabench.spca.penalty_weights import PenaltyWeights
from spcabench.spca.subproblems import NUDGE, Outcome, Subproblems
from spcabench.strategies.base import Task

_LAGGING = 5
"""For so many steps the tangents of roots lag towards the start, so that zeros can still grow."""


@part("safeguarded")
class Safeguarded(Exact):
    """Exact solves that break symmetry, and try the other tangents at a kink before they stop.

    That needs a ``Relaxable`` problem with its own majorant. Otherwise the solves are plain.
    """

    window = 0

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.solver = Subproblems(task) if isinstance(task.problem, Relaxable) else None
        self.last: Outcome | None = None

    def centre(self, state: Iteration) -> Evaluation | None:
        if self.solver is None or self.solver.problem.is_convex:
            return None
        at, start = state.at, self.task.history.start
        if self.solver.problem.has_roots and state.number <= _LAGGING:
            behind = self.problem.evaluate(at.x + 0.5**state.number * (start.x - at.x))
            return behind if behind.worst < float("inf") else None
        return self.solver.beside(at, NUDGE) if state.number == 1 and at is start else None

    def solve(self, state: Iteration, rule: MajorantRule) -> Evaluation | None:
        if (solver := self.solver) is None or not isinstance(rule, OwnMajorant):
            return super().solve(state, rule)
        if solver.is_optimal(state.at):
            return None
        at, self.last = state.at, solver.solve(state.centre)
        trial = solver.restored(self.last.at)
        if trial is None and state.centre is at:
            trial = _fallback(solver, at, self.last)
        return trial if trial and trial.objective < at.objective else None

    def has_arrived(self, at: Evaluation, gain: float) -> bool:
        if self.solver and self.last:
            return self.solver.has_arrived(at, gain)
        return gain <= self.tightest * self.problem.magnitude(at.objective)

    def way_out(self, at: Evaluation) -> Evaluation | None:
        if not (self.solver and (self.last or self.solver.is_optimal(at))):
            return None
        solver, last = self.solver, self.last
        target = at.objective - 100 * solver.negligible(at)
        for outcome in itertools.chain(
            _past_pinch(solver, at, last), solver.ways_out(at, last, None)
        ):
            promising = outcome.at and outcome.at.objective < target
            if promising and (trial := solver.restored(outcome.at)) and trial.objective < target:
                return trial
        return None


def _fallback(solver: Subproblems, at: Evaluation, failed: Outcome) -> Evaluation | None:
    """A shorter step if the solution was inaccurate; else that of a subproblem with slacks."""
    problem = solver.problem
    if failed.at is None:
        weights = PenaltyWeights(problem, at, nearest=False)
        outcome = solver.solve(at, 1e4 * weights.values)
        if outcome.at is None and solver.task.remaining > 0:
            status = failed.solution.status
            raise MethodFailed(f"the backend ended with the status {status!r} and no better point")
        return solver.restored(outcome.at)
    for share in (0.9, 0.5, 0.1):
        if trial := solver.restored(problem.evaluate(at.x + share * (failed.at.x - at.x))):
            return trial
    return None


def _past_pinch(solver: Subproblems, at: Evaluation, last: Outcome | None) -> Iterator[Outcome]:
    """Huge multipliers show a subproblem without an interior. One built outside it can move."""
    multipliers = last.model.multipliers(last.solution) if last and last.at else None
    if multipliers is None or not multipliers.size:
        return
    weights = PenaltyWeights(solver.problem, at, nearest=True)
    balance = solver.problem.sensitivities(at)[0] * weights.values
    for factor in (1.0, 10.0) if (multipliers > 10 * balance).any() else ():
        if outside := solver.solve(at, factor * balance).at:
            yield solver.solve(outside)
