"""The one outer loop. It owns the clock, the history, the stopping rule and the best point.

Every iterate is checked against the original problem while the clock stands still, so the
history holds nothing that a strategy said about itself.
"""

import itertools
from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.capabilities import HasFunctions, HasQuickCheck, NamesPlaces
from spcabench.core.counting import Meter, counting, watched
from spcabench.core.errors import MethodFailed, TooLarge, Unsupported, describe, describe_with_place
from spcabench.core.evaluation import Evaluation
from spcabench.core.moves import SLACK
from spcabench.core.problem import Problem
from spcabench.core.programs.conic import Backend
from spcabench.core.relaxation import Relaxable
from spcabench.core.status import FEASIBILITY, Status
from spcabench.strategies.base import StartPhase, Strategy, Tally, Task
from spcabench.strategies.history import History
from spcabench.strategies.start import NoStart, feasible_start
from spcabench.strategies.trace import Step, Trace

PAPER_REDUCTION = 1e-3
_DRAWABLE = 2

Observer = Callable[[Step, Vector | None, Tally], None]


class Goal(NamedTuple):
    """The paper's rule for its toy: the one place where a run meets a reference optimum."""

    optimum: float
    gap: float
    iterations: int


class Loop:
    """One run of one strategy. ``problem`` is the copy that checks the iterates."""

    def __init__(
        self,
        problem: Problem,
        strategy: Strategy,
        accuracy: float = 1e-6,
        goal: Goal | None = None,
        observe: Observer | None = None,
        phase: Callable[[Task], StartPhase] | None = None,
    ) -> None:
        self.problem, self.strategy, self.accuracy = problem, strategy, accuracy
        self.goal = None if strategy.stop == "relative" else goal
        self.observe, self.phase, self.trace = observe, phase, Trace()
        # Where iterates come from outside, one that is outside by rounding can beat the optimum.
        outside = problem.has_curved_equality or isinstance(problem, HasFunctions)
        self._resolution = accuracy if outside else accuracy / 100
        self._best: float | None = None
        self._closest: tuple[float, Evaluation | None] = np.inf, None
        """The least relative violation so far, and where it was."""
        self._stopped, self._meter = False, Meter()
        if strategy.own_model:
            self._meter.unseen = None
        self._shape = problem.lower.shape
        self._lift: Callable[[Vector], Vector] = np.asarray
        self._own_from: int | None = None
        """The step at which the strategy took over from the start phase."""

    def run(
        self,
        problem: Problem,
        start: Vector | Callable[[], Vector],
        backend: Backend | None = None,
        time_limit: float = float("inf"),
        memory_limit: float | None = None,
        rng: np.random.Generator | None = None,
    ) -> Trace:
        """Run on the strategy's own copy of the problem. What goes wrong ends up in the trace.

        A strategy that solves no cone programs is given a ``backend`` only for the start phase.
        """
        setup = 0.0 if self.strategy.own_model else problem.setup_seconds
        trace, self._began = self.trace, perf_counter() - setup
        trace.tally.model_seconds = None if self.strategy.own_model else setup
        self._deadline = self._began + time_limit
        accuracy = min(self.accuracy, self.goal.gap) if self.goal else self.accuracy
        try:
            with np.errstate(all="ignore"), counting(self._meter), watched(problem):
                at = self._start(problem, given := start() if callable(start) else start)
                task = Task(
                    problem, at, accuracy, backend, memory_limit, self._deadline, trace.tally
                )
                task.rng, task.given, task.meter = rng or task.rng, given, self._meter
                if self._enter(task):
                    task.start, self._own_from = self.strategy.begin(task), len(trace.steps)
                    if self.report(task.start.x):
                        self._finish(self.strategy.drive(task, self.report))
        except NoStart as error:
            trace.end(Status.INFEASIBLE, describe(error))
        except Unsupported as error:
            trace.end(Status.SKIPPED, describe(error))
        except (TooLarge, MemoryError) as error:
            trace.end(Status.FAILED, describe(error), "memory")
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # A panic in a Rust solver is no Exception.
            cause = "method" if isinstance(error, MethodFailed) else "error"
            trace.end(Status.FAILED, describe_with_place(error), cause)
        trace.seconds = perf_counter() - self._began - trace.check_seconds
        trace.close_counts(self._meter.read())
        gave_up = trace.ending == Status.INFEASIBLE or trace.cause == "method"
        if gave_up and self._late():
            trace.end(Status.TIME_LIMIT)
        if trace.x is None and trace.steps and trace.ending != Status.SKIPPED:
            reason = self._with_place(trace.message or "no iterate was feasible")
            trace.end(trace.ending or Status.INFEASIBLE, reason, trace.cause)
        return trace

    def _with_place(self, reason: str) -> str:
        violation, at = self._closest
        if at is None or not isinstance(self.problem, NamesPlaces):
            return reason
        if (place := self.problem.worst_place(at)) in reason:
            return reason
        return f"{reason}; the least relative violation was {violation:.2g}, in {place}"

    def _start(self, problem: Problem, x: Vector) -> Evaluation:
        if self.strategy.takes_any_start(problem) or self.phase:
            at = problem.evaluate(problem.clip(x))
        else:
            at = feasible_start(problem, x, self._deadline)
        self.trace.x = at.x.copy() if at.worst <= FEASIBILITY else None
        return at

    def _enter(self, task: Task) -> bool:
        """Run the start phase, and say whether the strategy still has work to do."""
        if self.phase is None:
            return True
        problem, phase, at = task.problem, self.phase(task), task.start
        if phase.to_the_end or task.start.worst > SLACK:
            task.tally.phase_alone = phase.to_the_end
            for at in itertools.chain([task.start], phase):
                # The strategy's own start stands for the feasible point that it is handed.
                if (phase.to_the_end or at.worst > SLACK) and not self.report(at.x):
                    return False
            if phase.to_the_end or at.worst > SLACK:
                self._finish(None)
                return False
        task.start, self.trace.x = at, at.x.copy()
        if not self.strategy.conic:
            task.backend = None
            if isinstance(problem, Relaxable) and (reduced := problem.without_linear_equalities()):
                task.problem, self._lift = reduced, reduced.lift
                task.start = reduced.evaluate(reduced.coordinates(at.x))
                task.history = History(task.start, reduced.scale)
        self._shape = task.start.x.shape
        return True

    def report(self, x: Vector) -> bool:
        """Take an iterate, and say whether to go on. One that comes too late does not count."""
        arrived = perf_counter()
        if self._stopped:
            return False
        self.trace.tally.stepped = self._own_from not in (None, len(self.trace.steps))
        if self.trace.steps and self._late():
            self.trace.end(Status.TIME_LIMIT)
        else:
            self.trace.tally.evaluations = self._meter.read()
            with counting(None):
                self._record(self._as_point(x), arrived - self._began - self.trace.check_seconds)
                self._apply_rule()
        self._stopped = self.trace.claimed or self.trace.ending is not None
        self.trace.check_seconds += perf_counter() - arrived
        return not self._stopped

    def _late(self) -> bool:
        return perf_counter() > self._deadline

    def _finish(self, complaint: str | None) -> None:
        if self._stopped:
            return
        if self._late():
            self.trace.end(Status.TIME_LIMIT)
        else:
            self.trace.claimed, self.trace.message = complaint is None, complaint or ""

    def _as_point(self, x: Vector) -> Vector:
        point = np.array(x.x if isinstance(x, Evaluation) else x, dtype=float)
        if point.shape != self._shape:
            raise MethodFailed(f"an iterate has the shape {point.shape}, not {self._shape}")
        return self._lift(point)

    def _record(self, x: Vector, seconds: float) -> None:
        problem, objective, keep = self.problem, np.nan, None
        violation = relative = np.inf
        if np.isfinite(x).all():
            at = (
                problem.check_iterate(x) if isinstance(problem, HasQuickCheck) else problem.check(x)
            )
            objective, violation = at.objective, problem.violation(at)
            if (relative := problem.relative_violation(at)) <= self._closest[0]:
                self._closest = relative, at
            feasible = at if relative <= FEASIBILITY else self._scaled_up(at)
            scaled = feasible is not None and feasible is not at
            if feasible is None and self._best is None and self.trace.x is not None:
                # The strategy was handed a feasible point, and its own start has left that.
                feasible = self._if_feasible(self.trace.x)
            if feasible is not None:
                value = feasible.objective
                self._best = value if self._best is None else min(self._best, value)
                # Among points that the accuracy cannot tell apart, the last is the most settled.
                if value <= self._best + self._resolution * problem.magnitude(value):
                    keep, self.trace.rescaled = feasible.x, scaled
        shown = problem.expand(x)
        point = shown.tolist() if shown.size == _DRAWABLE else None
        sign = -1.0 if problem.maximize else 1.0
        best = self._best and sign * self._best
        counts = self.trace.tally.evaluations
        step = Step(seconds, sign * objective, violation, best, point, relative, counts)
        self.trace.add(step, keep, self.trace.tally)
        if self.observe:
            self.observe(step, keep, self.trace.tally)

    def _scaled_up(self, at: Evaluation) -> Evaluation | None:
        """Methods with infeasible iterates are credited, for free, with the scaled design."""
        x = self.problem.moves.onto_limits(at)
        return None if x is None else self._if_feasible(x)

    def _if_feasible(self, x: Vector) -> Evaluation | None:
        at = self.problem.check(x)
        return at if self.problem.relative_violation(at) <= FEASIBILITY else None

    def _apply_rule(self) -> None:
        trace, strategy = self.trace, self.strategy
        last, done, limit = trace.steps[-1], len(trace.steps) - 1, strategy.max_iterations
        feasible = last.relative_violation <= FEASIBILITY
        own = 0 if self._own_from is None else done - self._own_from
        if self.goal:
            trace.claimed = feasible and abs(last.objective - self.goal.optimum) <= self.goal.gap
        elif strategy.window and strategy.stop == "paper":
            trace.claimed = feasible and own > 0 and self._gain(1) < PAPER_REDUCTION
        elif 0 < strategy.window <= own and last.best is not None:
            small = self.accuracy * self.problem.magnitude(last.best)
            # A method may also settle a hair outside, beside the best feasible point.
            settled = feasible or abs(last.objective - last.best) <= 10 * small
            trace.claimed = settled and self._gain(strategy.window) <= strategy.window * small / 100
        if not trace.claimed and done >= min(limit, self.goal.iterations if self.goal else limit):
            trace.end(Status.ITERATION_LIMIT)

    def _gain(self, steps: int) -> float:
        return abs(self.trace.steps[-1 - steps].objective - self.trace.steps[-1].objective)
