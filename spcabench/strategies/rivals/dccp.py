"""The package dccp: the penalty convex-concave procedure, on a problem stated in cvxpy."""

import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

from spcabench.core.errors import InputError, MethodFailed, Unsupported, describe, require
from spcabench.core.programs.conic import ConicSettings
from spcabench.core.status import FEASIBILITY
from spcabench.core.variables import holding
from spcabench.strategies.base import Report, Strategy, Task
from spcabench.strategies.rivals.model import twin

_HOOK = "spcabench-dccp-step"
"""dccp has no callback, but it passes ``method=`` on to the solve of each subproblem."""


@dataclass(frozen=True, kw_only=True)
class Dccp(Strategy):
    """The package dccp: convex-concave steps with a growing penalty, through cvxpy."""

    tau: float = 0.05
    """The first weight of the penalty on violations."""
    mu: float = 1.5
    """The factor by which that weight grows at each step."""
    tau_max: float = 1e8
    max_iterations: int = 300

    conic: ClassVar[bool] = True
    any_start: ClassVar[bool] = True
    own_model: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (0 < self.tau <= self.tau_max and self.mu >= 1):
            raise InputError("tau must be positive and at most tau_max, and mu at least 1")

    def prepare(self) -> None:
        require("dccp", "dccp")
        _set_up()

    def drive(self, task: Task, report: Report) -> str | None:
        cp, dccp = require("cvxpy"), require("dccp", "dccp")
        problem: Any = task.problem
        model, solver = _model(problem), _solver(task)

        def step(subproblem: Any) -> Any:
            value = _solve(subproblem, solver, task)
            if not report(problem.read()):
                raise _Stop
            return value

        settings = {
            "tau_ini": self.tau,
            "mu": self.mu,
            "tau_max": self.tau_max,
            "max_iter": self.max_iterations,
            "max_slack": FEASIBILITY,
            "ep": 10 * task.accuracy,  # dccp's own default, at the default accuracy.
        }
        try:
            # The warnings are of inaccurate solves, which the check judges.
            with warnings.catch_warnings(action="ignore"), holding(model.variables()):
                problem.assign(task.start.x)
                dccp.dccp(model, method=_HOOK, step=step, **settings)
        except _Stop:
            return None
        except (dccp.utils.NonDCCPError, cp.SolverError, ValueError) as error:
            if str(error).startswith("Linearization does not support"):  # Parameters, or complex.
                raise Unsupported(f"dccp: {str(error).split('. ')[0]}") from error
            raise MethodFailed(f"dccp: {describe(error)}") from error
        return None if model.status == cp.OPTIMAL else "dccp did not converge"


@cache
def _set_up() -> None:
    """Add the hook, and pay cvxpy's first-call costs on a tiny problem, off the clock."""
    cp = require("cvxpy")
    cp.Problem.register_solve(_HOOK, lambda subproblem, step: step(subproblem))
    x = cp.Variable(2, value=[1.0, 2.0])
    tiny = cp.Problem(cp.Minimize(cp.norm1(x)), [cp.norm(x) >= 1])
    require("dccp").dccp(tiny, max_iter=1, solver=cp.CLARABEL)


def _model(problem: Any) -> Any:
    """The user's problem, if dccp takes it."""
    model = twin(problem, "dccp")
    if model.is_dcp():
        raise Unsupported("dccp refuses convex problems")
    if not require("dccp", "dccp").is_dccp(model):
        raise Unsupported(
            "dccp refuses an objective or a side whose curvature cvxpy does not know, such as a "
            "product of variables"
        )
    return model


def _solver(task: Task) -> str:
    """cvxpy's name for the backend's solver, since dccp can reach it only through cvxpy."""
    from cvxpy.reductions.solvers.defines import INSTALLED_SOLVERS

    name = type(task.backend).__name__.upper()
    if name not in INSTALLED_SOLVERS:
        raise Unsupported("dccp needs a backend whose solver cvxpy knows, such as clarabel")
    return name


def _solve(subproblem: Any, solver: str, task: Task) -> Any:
    """Solve a hundred times tighter than SPCA does, and at SPCA's tolerance if that breaks down.

    dccp repairs no iterate, so only a tight solve gets its points past the feasibility check.
    """
    try:
        return _solve_to(task.accuracy / 1e4, subproblem, solver, task)
    except require("cvxpy").SolverError:
        return _solve_to(task.accuracy / 100, subproblem, solver, task)


def _solve_to(tolerance: float, subproblem: Any, solver: str, task: Task) -> Any:
    """Only a direct backend can translate the tolerance; through others, cvxpy's own holds."""
    tally, options = task.tally, {}
    if native := getattr(task.backend, "native", None):
        options = native(ConicSettings(tolerance, min(max(task.remaining, 1e-3), 1e9)))
        tally.inner_tolerance = min(tolerance, tally.inner_tolerance or tolerance)
    if solver == "CLARABEL":  # As for SPCA: scale afresh, and take a solve that stopped short.
        options |= {"warm_start": False, "accept_unknown": True}
    tally.inner_solves += 1
    tally.inner_solver = f"{solver.lower()} through cvxpy"
    value, stats = subproblem.solve(solver=solver, **options), subproblem.solver_stats
    tally.inner_iterations += stats.num_iters or 0
    tally.solve_seconds += (stats.solve_time or 0.0) + (stats.setup_time or 0.0)
    if any(variable.value is None for variable in subproblem.variables()):
        raise MethodFailed(f"dccp: a subproblem is {subproblem.status}")
    return value


class _Stop(Exception):
    """Leaves dccp's loop, which has no other way out."""
