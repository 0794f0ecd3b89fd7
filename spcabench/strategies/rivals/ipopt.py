"""IPOPT through CasADi, on a problem's sparse lifted form where it has one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from types import ModuleType
from typing import Any

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.capabilities import HasLiftedForm, Lifted
from spcabench.core.errors import require
from spcabench.strategies.base import Report, Task
from spcabench.strategies.rivals.guard import Guard, guarded
from spcabench.strategies.rivals.scaled import Rival, Scaled


@dataclass(frozen=True, kw_only=True)
class Ipopt(Rival):
    """IPOPT; on a truss, with displacements as unknowns and sparse exact Hessians."""

    def prepare(self) -> None:
        require("casadi", "ipopt").has_nlpsol("ipopt")  # This loads the library.

    def drive(self, task: Task, report: Report) -> str | None:
        with guarded() as guard:
            return self._drive(task, report, guard)

    def _drive(self, task: Task, report: Report, guard: Guard) -> str | None:
        casadi = require("casadi", "ipopt")
        began = perf_counter()
        options: dict[str, Any] = {
            "ipopt.tol": task.accuracy / 100,
            "ipopt.option_file_name": "",  # Else an ipopt.opt in the working folder is obeyed.
            "ipopt.max_iter": 10**8,
            "ipopt.bound_relax_factor": 0.0,
            # METIS: as fast as the other orderings on grids, and twice as fast on bridges.
            "ipopt.mumps_pivot_order": 5,
            "ipopt.mumps_permuting_scaling": 0,
            "ipopt.print_level": 0,
            "ipopt.sb": "yes",
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "no_nlp_grad": True,
        }
        problem = task.problem
        lifted = problem.lifted(casadi, task.start) if isinstance(problem, HasLiftedForm) else None
        if lifted is None:
            lifted, derivatives = _from_callbacks(casadi, task, guard)
            options |= derivatives
        unknowns, rows = lifted.arguments["x0"].size, lifted.arguments["ubg"].size
        calls = 0

        def observe(z: Vector, *_: Vector) -> list[float]:
            nonlocal calls
            calls += 1  # The first call shows the start.
            return [float(calls > 1 and not report(lifted.decode(z)))]

        inputs = [(unknowns, 1), (1, 1), (rows, 1), (unknowns, 1), (rows, 1), (0, 0)]
        options["iteration_callback"] = _callback(casadi, guard, observe, inputs, [(1, 1)], 1.0)
        solver = casadi.nlpsol("solver", "ipopt", lifted.nlp, options)
        task.tally.build_seconds = perf_counter() - began
        solver(**lifted.arguments)
        verdict = solver.stats()
        return None if verdict["success"] else f"IPOPT: {verdict['return_status']}"


def _from_callbacks(casadi: ModuleType, task: Task, guard: Guard) -> tuple[Lifted, dict[str, Any]]:
    """The problem as a black box with first derivatives, and the options that pass those."""
    scaled = Scaled(task)
    size, rows = scaled.start.size, task.start.constraints.size
    inputs = [(size, 1), (0, 0)]
    values = _callback(
        casadi,
        guard,
        lambda z, _: [scaled.objective(z), scaled.constraints(z)],
        inputs,
        [(1, 1), (rows, 1)],
    )
    derivatives = {
        "grad_f": _callback(
            casadi,
            guard,
            lambda z, _: [scaled.objective(z), scaled.gradient(z)],
            inputs,
            [(1, 1), (size, 1)],
        ),
        "jac_g": _callback(
            casadi,
            guard,
            lambda z, _: [scaled.constraints(z), scaled.jacobian(z)],
            inputs,
            [(rows, 1), (rows, size)],
        ),
        "ipopt.hessian_approximation": "limited-memory",
        "ipopt.limited_memory_max_history": 50,
    }
    z = casadi.MX.sym("z", size)
    objective, constraints = values(z, casadi.MX(0, 0))
    arguments = {"x0": scaled.start, "lbx": scaled.lower, "ubx": scaled.upper}
    arguments |= {"lbg": np.full(rows, -np.inf), "ubg": np.zeros(rows)}

    def decode(point: Vector, _alive: Any = values) -> Vector:  # CasADi holds no reference.
        return scaled.decode(point)

    return Lifted({"x": z, "f": objective, "g": constraints}, arguments, decode), derivatives


def _callback(
    casadi: Any,
    guard: Guard,
    function: Callable[..., Sequence[Any]],
    inputs: list[tuple[int, int]],
    outputs: list[tuple[int, int]],
    stop: float = np.nan,
) -> Any:
    """A Python function of dense arrays as a CasADi function, with no copies in between.

    Once the guard wants the solver to end, every output is ``stop``.
    """

    class Callback(casadi.Callback):
        def get_n_in(self) -> int:
            return len(inputs)

        def get_n_out(self) -> int:
            return len(outputs)

        def get_sparsity_in(self, i: int) -> Any:
            return casadi.Sparsity.dense(*inputs[i])

        def get_sparsity_out(self, i: int) -> Any:
            return casadi.Sparsity.dense(*outputs[i])

        def has_eval_buffer(self) -> bool:
            return True

        def eval_buffer(self, arguments: Any, results: Any) -> int:
            given = [None if item is None else np.frombuffer(item).copy() for item in arguments]
            values = guard.call(function, *given) or [stop] * len(outputs)
            for place, value in zip(results, values, strict=True):
                if place is not None:
                    np.frombuffer(place)[:] = np.ravel(value, order="F")
            return 0

    callback = Callback()
    callback.construct("callback", {})
    return callback
