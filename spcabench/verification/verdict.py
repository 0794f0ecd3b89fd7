"""Check a run by its returned point alone, on the original problem."""

import itertools
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from spcabench.core.capabilities import (
    HasFunctions,
    HasMajorant,
    HasMetrics,
    NamesPlaces,
    dense_entries,
    sparse_form,
)
from spcabench.core.drift import drift
from spcabench.core.errors import OutOfTime, TooLarge, describe
from spcabench.core.evaluation import Evaluation
from spcabench.core.instance import Instance
from spcabench.core.problem import Problem
from spcabench.core.relaxation import Relaxable
from spcabench.core.saddle import can_probe, escape
from spcabench.core.status import FEASIBILITY, Status
from spcabench.core.system.memory import DENSE_BYTES, ensure_fits
from spcabench.spca.majorants.own import OwnMajorant
from spcabench.spca.method import Spca
from spcabench.spca.parts import Iteration
from spcabench.strategies.base import Strategy, Task
from spcabench.strategies.trace import Step, Trace
from spcabench.verification import kinks, large, smooth, stationarity
from spcabench.verification.assumptions import explain_stall

_ROUNDING = 1e-12
_SADDLE_SECONDS = 0.5
_CHEAP = 5e6
"""Above this many entries, the KKT residual is computed only where it decides the status."""


@dataclass
class Verdict:
    """The checked columns of a row, with the point and the history behind them."""

    columns: dict[str, Any]
    x: list[float] | None = None
    steps: list[Step] = field(default_factory=list)


def unchecked(trace: Trace, conic: bool) -> Verdict:
    """What can be said without the problem: the ending, the counts and the times."""
    steps, tally = trace.steps, trace.tally
    solving = (
        min(tally.solve_seconds, trace.seconds) if conic else trace.seconds - tally.build_seconds
    )
    objectives = [step.objective for step in steps]
    columns: dict[str, Any] = dict.fromkeys(
        ("objective", "gap", "violation", "relative_violation", "kkt", "saddle")
    )
    columns |= {
        "status": str(trace.ending or Status.FAILED),
        "claimed": trace.claimed,
        "iterations": max(len(steps) - 1, 0),
        "seconds": trace.seconds,
        "build_seconds": trace.seconds - solving,
        "solve_seconds": solving,
        "model_seconds": tally.model_seconds if steps else None,
        "check_seconds": trace.check_seconds,
        **tally.evaluations._asdict(),
        "inner_solves": tally.inner_solves,
        "inner_iterations": tally.inner_iterations,
        "inner_tolerance": tally.inner_tolerance,
        "inner_solver": tally.inner_solver,
        "repairs": tally.repairs + trace.rescaled,
        "feasible_iterates": all(s.relative_violation <= FEASIBILITY for s in steps)
        if steps
        else None,
        "monotone": _never_rises(objectives) if steps else None,
        "cause": trace.cause,
        "message": trace.message,
    }
    if trace.ending == Status.SKIPPED:
        return Verdict(
            dict.fromkeys(columns) | {k: columns[k] for k in ("status", "cause", "message")}
        )
    return Verdict(columns, None, steps)


def verify(
    instance: Instance,
    strategy: Strategy,
    trace: Trace,
    accuracy: float,
    memory_limit: float | None = None,
    time_limit: float | None = None,
) -> Verdict:
    """Recompute every figure from ``trace.x``, and grant ``converged`` only if they agree."""
    verdict = unchecked(trace, strategy.conic)
    if trace.x is None or trace.ending == Status.SKIPPED:
        return verdict
    began, problem, columns = perf_counter(), instance.problem, verdict.columns
    notes, deadline = [trace.message], began + _allowance(trace, time_limit)
    at = problem.check(trace.x)
    violation, enough, kkt = problem.relative_violation(at), stationarity.tolerance(accuracy), None
    ending = trace.ending
    if violation > FEASIBILITY:
        ending = ending if ending == Status.FAILED else Status.INFEASIBLE
        place = f" in {problem.worst_place(at)}" if isinstance(problem, NamesPlaces) else ""
        notes.append(f"the returned point has a relative violation of {violation:.2g}{place}")
    try:
        kkt = _residual(problem, at, enough, ending, memory_limit, deadline, notes)
    except TooLarge as error:
        notes.append(describe(error))
    except OutOfTime:
        ending = ending or Status.TIME_LIMIT
        notes.append("the time limit cut the final check short, so stationarity is not confirmed")
    passed = kkt is not None and kkt <= enough and not ending
    if passed and (further := drift(problem, at, accuracy)):
        if (fall := (at.objective - further.objective) / problem.unit(at)) > enough:
            kkt = fall
        else:
            notes.append(f"a feasible point far down a level slope is {100 * fall:.2g}% better")
    stationary = kkt is not None and kkt <= enough
    status = ending or (Status.CONVERGED if stationary else Status.STALLED)
    if status == Status.STALLED and kkt is not None:
        notes.append(_not_stationary(kkt, enough))
    if (
        status == Status.CONVERGED
        and 0 < abs(at.objective) < (floor := problem.magnitude(0.0)) / 100
    ):
        notes.append(
            f"the objective is tiny beside its terms, so it was checked against {floor:.0e}"
        )
    if count := trace.tally.penalty_steps:
        notes.append(f"{count} of the iterates came from the penalty phase and were not feasible")
    elif trace.steps and trace.steps[0].relative_violation > FEASIBILITY:
        notes.append("the start was not feasible")
    if trace.tally.phase_alone:
        notes.append(
            "an equality is not linear, so " * problem.has_curved_equality
            + "the start phase took every step"
        )
    if trace.steps and (last := trace.steps[-1].relative_violation) > FEASIBILITY:
        notes.append(
            f"the last iterate had a relative violation of {last:.2g}; the best feasible is kept"
        )
    if status == Status.CONVERGED and isinstance(problem, Relaxable) and problem.is_convex:
        columns["saddle"] = False
    elif status == Status.CONVERGED and can_probe(problem, at) and dense_entries(problem) < _CHEAP:
        lighter = escape(problem, at, accuracy, min(perf_counter() + _SADDLE_SECONDS, deadline))
        columns["saddle"] = lighter is not None
        if lighter is not None:
            fall = (at.objective - lighter.objective) / problem.magnitude(at.objective)
            notes.append(
                "this is a saddle point or a maximum, and no minimum: a feasible point nearby is "
                f"{100 * fall:.2g}% better"
            )
    limited = status in (Status.ITERATION_LIMIT, Status.TIME_LIMIT)
    if (status == Status.STALLED or (limited and not stationary)) and perf_counter() < deadline:
        notes.append(_why_stalled(problem, at, strategy))
    objective = -at.objective if problem.maximize else at.objective
    if problem.maximize and trace.steps:
        columns["monotone"] = _never_rises([-step.objective for step in trace.steps])
    columns |= problem.metrics(trace.x) if isinstance(problem, HasMetrics) else {}
    columns |= {
        "status": str(status),
        "objective": objective,
        "gap": instance.gap(objective),
        "violation": problem.violation(at),
        "relative_violation": violation,
        "kkt": kkt if kkt is not None and np.isfinite(kkt) else None,
        "message": "; ".join(filter(None, notes)),
    }
    columns["check_seconds"] += perf_counter() - began
    verdict.x = problem.expand(trace.x).tolist()
    return verdict


def _never_rises(values: list[float]) -> bool:
    return all(b <= a + _ROUNDING * abs(a) for a, b in itertools.pairwise(values))


def _allowance(trace: Trace, time_limit: float | None) -> float:
    """The seconds that the check may take. The run may end a second or a tenth past its limit.

    Part of that is kept back, since a solver looks at the clock only between its steps.
    """
    if time_limit is None:
        return np.inf
    return time_limit + 0.6 * max(1.0, time_limit / 10) - trace.seconds - trace.check_seconds


def _residual(
    problem: Problem,
    at: Evaluation,
    enough: float,
    ending: Status | None,
    memory_limit: float | None,
    deadline: float,
    notes: list[str],
) -> float | None:
    if isinstance(problem, Relaxable):
        # A cone program cannot be stopped at once, and after the limit it decides nothing.
        late = ending == Status.TIME_LIMIT
        rate, sampled = (None, False) if late else kinks.residual(problem, at, enough, deadline)
        if sampled:
            notes.append("the point lies on concave kinks, whose directions could only be sampled")
        return rate
    decides, cheap = ending is None, dense_entries(problem) < _CHEAP
    if not (decides or cheap):
        return None
    if isinstance(problem, HasFunctions):
        return smooth.kkt_residual(problem, at, enough, deadline)
    if (form := sparse_form(problem)) and (products := form.products(at)):
        ensure_fits(form.memory, memory_limit, "the KKT check", "stationarity is not confirmed")
        residual = large.kkt_residual(problem, at, products, enough, deadline)
        if residual <= enough or not (decides and cheap):  # Only the dense check looks for kinks.
            return residual
    needed = DENSE_BYTES * dense_entries(problem)
    ensure_fits(needed, memory_limit, "the KKT check", "stationarity is not confirmed")
    return stationarity.kkt_residual(problem, at, enough, deadline)


def _not_stationary(kkt: float, enough: float) -> str:
    if not np.isfinite(kkt):
        return "stationarity is not confirmed: the check's model could not be solved at this point"
    return f"the objective can still improve at the rate {kkt:.2g}, and {enough:.2g} is allowed"


def _why_stalled(problem: Problem, at: Evaluation, strategy: Strategy) -> str:
    """A majorant is probed unless it is one of the problem's own, and those are proven."""
    if not (isinstance(strategy, Spca) or (strategy.conic and isinstance(problem, Relaxable))):
        return ""
    method = strategy if isinstance(strategy, Spca) else Spca()
    rule = method.parts(Task(problem, at)).majorant
    proven = isinstance(problem, HasMajorant) and problem.majorants_proven
    if rule.backtracks or (proven and isinstance(rule, OwnMajorant)):
        return ""
    return explain_stall(problem, at, rule.build(Iteration(at, at)))
