"""Uno through unopy, on a smooth problem as it was stated."""

import signal
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Literal

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.capabilities import HasFunctions
from spcabench.core.errors import Unsupported, require
from spcabench.core.evaluation import Evaluation
from spcabench.core.functions import Functions
from spcabench.core.problem import Problem
from spcabench.strategies.base import Report, Task
from spcabench.strategies.rivals.guard import Guard, guarded
from spcabench.strategies.rivals.silence import silence
from spcabench.strategies.rivals.stated import VIOLATION, Latest, Stated


@dataclass(frozen=True, kw_only=True)
class Uno(Stated):
    """Uno's interior points or its filter SQP, with sparse exact Hessians, on smooth problems."""

    preset: Literal["ipopt", "filtersqp"] = "ipopt"
    """``ipopt`` solves more problems, and ``filtersqp`` is quicker on small ones."""

    def prepare(self) -> None:
        _set_up(require("unopy", "uno"), self.preset)

    def takes_any_start(self, problem: Problem) -> bool:
        return True  # No search should come before a refusal.

    def begin(self, task: Task) -> Evaluation:
        if not isinstance(task.problem, HasFunctions):
            raise Unsupported("uno takes only smooth problems; for a cvxpy model, use cvxpy-nlp")
        return super().begin(task)

    def drive(self, task: Task, report: Report) -> str | None:
        with guarded() as guard, silence():
            return self._drive(task, report, guard)

    def _drive(self, task: Task, report: Report, guard: Guard) -> str | None:
        unopy, last, going = require("unopy", "uno"), task.start.x, True

        def accept(point: Vector, *_: Any) -> None:
            nonlocal last, going
            if not np.array_equal(x := point[: last.size], last):  # Slacks follow the variables.
                going = bool(guard.call(report, last := np.array(x)))

        assert isinstance(task.problem, HasFunctions)
        with task.building():
            model, solver = _model(unopy, task.problem.functions(), task, guard), unopy.UnoSolver()
            solver.set_preset(self.preset)
            for name, value in _settings(task).items():
                solver.set_option(name, value)
        solver.set_notify_acceptable_iterate_callback(accept)
        solver.set_termination_callback(lambda *_: not (going and guard.call(lambda: True)))
        result = solver.optimize(model)
        if going:
            accept(np.array(result.primal_solution))
        ending, point = result.optimization_status.name, result.solution_status.name
        if ending == "USER_INTERRUPTION":  # Uno catches Ctrl-C itself.
            signal.raise_signal(signal.SIGINT)
        if point == "FEASIBLE_KKT_POINT":
            return None
        return "Uno: " + (point if ending == "SUCCESS" else ending).replace("_", " ").lower()


@cache
def _set_up(unopy: Any, preset: str) -> None:
    """Pay the first-call costs off the clock. Uno's log also falls silent only in a first solve."""
    model = unopy.Model(unopy.PROBLEM_NONLINEAR, 1, [0.0], [1.0], unopy.ZERO_BASED_INDEXING)
    model.set_objective(unopy.MINIMIZE, lambda x: x[0], lambda _, gradient: gradient.fill(1.0))
    solver = unopy.UnoSolver()
    solver.set_preset(preset)
    solver.set_option("logger", "SILENT")
    with silence():
        solver.optimize(model)


def _settings(task: Task) -> dict[str, Any]:
    return {
        "dual_tolerance": task.accuracy / 100,
        "primal_tolerance": VIOLATION,
        "tight_unscaled_primal_infeasibility_tolerance": VIOLATION,
        "acceptable_unscaled_primal_infeasibility_tolerance": VIOLATION,
        "bound_relaxation_factor": 0.0,
        "max_iterations": 10**8,
        "time_limit": min(max(task.remaining, 1e-3), 1e9),
        "logger": "SILENT",
    }


def _model(unopy: Any, functions: Functions, task: Task, guard: Guard) -> Any:
    """Without a Hessian, Uno turns to limited memory by itself."""
    problem, latest = task.problem, Latest(functions)
    filling = partial(_filling, guard)
    size, bounds = problem.lower.size, (problem.lower.tolist(), problem.upper.tolist())
    model = unopy.Model(unopy.PROBLEM_NONLINEAR, size, *bounds, unopy.ZERO_BASED_INDEXING)

    def objective(x: Vector) -> float:
        return _finite(guard.call(lambda: latest.values(x[:size])[0]))

    model.set_objective(unopy.MINIMIZE, objective, filling(lambda x: latest.slopes(x[:size])[0]))
    if count := functions.least.size:
        rows, columns = (part.tolist() for part in functions.jacobian_pattern)
        values = filling(lambda x: latest.values(x[:size])[1])
        slopes = filling(lambda x: latest.slopes(x[:size])[1])
        limits = functions.least.tolist(), functions.most.tolist()
        model.set_constraints(count, values, *limits, len(rows), rows, columns, slopes)
    if functions.hessian_pattern is not None:
        rows, columns = (part.tolist() for part in functions.hessian_pattern)
        hessian = filling(lambda x, weight, y: functions.hessian(x[:size], y[:count], weight))
        model.set_lagrangian_hessian(len(rows), unopy.LOWER_TRIANGLE, columns, rows, hessian)
        model.set_lagrangian_sign_convention(unopy.MULTIPLIER_POSITIVE)
    model.set_initial_primal_iterate((task.start.x if task.given is None else task.given).tolist())
    return model


def _filling(guard: Guard, function: Callable[..., Vector]) -> Callable[..., None]:
    """A callback that writes a function's result to its last argument."""

    def fill(*arguments: Any) -> None:
        arguments[-1][:] = _finite(guard.call(function, *arguments[:-1]))

    return fill


def _finite(result: Any) -> Any:
    """Uno takes an exception for a point outside the domain. It may never return from a NaN."""
    if result is None or not np.isfinite(result).all():
        raise FloatingPointError
    return result
