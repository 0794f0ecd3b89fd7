"""Judge a run by its returned point alone, on the original problem."""

import itertools
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from spcabench.core.errors import TooLarge, describe
from spcabench.core.instance import Instance
from spcabench.core.memory import DENSE_BYTES, ensure_fits
from spcabench.core.problem import Evaluation, Problem
from spcabench.core.status import FEASIBILITY, Status
from spcabench.strategies.base import Strategy
from spcabench.strategies.spca.options import Spca
from spcabench.strategies.trace import Step, Trace
from spcabench.verification import stationarity
from spcabench.verification.assumptions import explain_stall
from spcabench.verification.saddle import escape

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
    columns: dict[str, Any] = dict.fromkeys(("objective", "gap", "violation", "kkt", "saddle"))
    columns |= {
        "status": str(trace.ending or Status.FAILED),
        "claimed": trace.claimed,
        "iterations": max(len(steps) - 1, 0),
        "seconds": trace.seconds,
        "build_seconds": trace.seconds - solving,
        "solve_seconds": solving,
        "check_seconds": trace.check_seconds,
        "inner_solves": tally.inner_solves,
        "inner_iterations": tally.inner_iterations,
        "inner_tolerance": tally.inner_tolerance,
        "inner_solver": tally.inner_solver,
        "repairs": tally.repairs + trace.rescaled,
        "feasible_iterates": all(s.violation <= FEASIBILITY for s in steps) if steps else None,
        "monotone": all(b <= a + _ROUNDING * abs(a) for a, b in itertools.pairwise(objectives))
        if steps
        else None,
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
) -> Verdict:
    """Recompute every figure from ``trace.x``, and grant ``converged`` only if they agree."""
    verdict = unchecked(trace, strategy.conic)
    if trace.x is None or trace.ending == Status.SKIPPED:
        return verdict
    began, problem, columns = perf_counter(), instance.problem, verdict.columns
    notes = [trace.message]
    at = problem.check(trace.x)
    violation, enough, kkt = problem.violation(at), stationarity.tolerance(accuracy), None
    try:
        if trace.ending is None or problem.dense_entries() < _CHEAP:
            needed = DENSE_BYTES * problem.dense_entries()
            ensure_fits(needed, memory_limit, "the KKT check", "stationarity is not confirmed")
            kkt = stationarity.kkt_residual(problem, at, enough)
    except TooLarge as error:
        notes.append(describe(error))
    stationary = kkt is not None and kkt <= enough
    status = trace.ending or (Status.CONVERGED if stationary else Status.STALLED)
    if violation > FEASIBILITY and status != Status.FAILED:
        status = Status.INFEASIBLE
    if trace.steps and (last := trace.steps[-1].violation) > FEASIBILITY:
        notes.append(f"the last iterate had a violation of {last:.2g}; the best feasible is kept")
    if status == Status.CONVERGED and problem.has_hessian and problem.dense_entries() < _CHEAP:
        lighter = escape(problem, at, accuracy, perf_counter() + _SADDLE_SECONDS)
        columns["saddle"] = lighter is not None
        if lighter is not None:
            fall = (at.objective - lighter.objective) / problem.magnitude(at.objective)
            notes.append(
                "this is a saddle point: along a direction of negative curvature lies a feasible "
                f"point that is {100 * fall:.2g}% better"
            )
    limited = status in (Status.ITERATION_LIMIT, Status.TIME_LIMIT)
    if status == Status.STALLED or (limited and not stationary):
        notes.append(_why_stalled(problem, at, strategy))
    columns |= problem.metrics(trace.x) | {
        "status": str(status),
        "objective": at.objective,
        "gap": instance.gap(at.objective),
        "violation": violation,
        "kkt": kkt if kkt is not None and np.isfinite(kkt) else None,
        "message": "; ".join(filter(None, notes)),
    }
    columns["check_seconds"] += perf_counter() - began
    verdict.x = problem.expand(trace.x).tolist()
    return verdict


def _why_stalled(problem: Problem, at: Evaluation, strategy: Strategy) -> str:
    if problem.majorants_proven or not isinstance(strategy, Spca):
        return ""
    return explain_stall(problem, at, strategy.around(problem, at))
