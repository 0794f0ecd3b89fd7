"""IPOPT through CasADi, on a problem's own functions or its sparse lifted form."""

from dataclasses import dataclass
from typing import Any

from spcabench.core.arrays import Vector
from spcabench.core.capabilities import HasFunctions
from spcabench.core.errors import require
from spcabench.strategies.base import Report, Task
from spcabench.strategies.rivals.callback import observer
from spcabench.strategies.rivals.guard import Guard, guarded
from spcabench.strategies.rivals.ipopt_forms import form_of
from spcabench.strategies.rivals.stated import VIOLATION, Stated

_QUIET = {"print_time": False, "show_eval_warnings": False}
_LEAN = {"calc_lam_p": False, "no_nlp_grad": True}
_SMALL = 1000
"""The adaptive barrier solves more small problems, but can lose its way in a large network."""


@dataclass(frozen=True, kw_only=True)
class Ipopt(Stated):
    """IPOPT, with sparse exact Hessians on smooth problems and on trusses."""

    def prepare(self) -> None:
        require("casadi", "ipopt").has_nlpsol("ipopt")  # This loads the library.

    def drive(self, task: Task, report: Report) -> str | None:
        with guarded() as guard:
            return self._drive(task, report, guard)

    def _drive(self, task: Task, report: Report, guard: Guard) -> str | None:
        casadi = require("casadi", "ipopt")
        with task.building():
            lifted, derivatives, native = form_of(casadi, task, guard)
        start, start_kept = lifted.arguments["x0"], None
        fixed = lifted.arguments["lbx"] == lifted.arguments["ubx"]

        def observe(z: Vector) -> bool:
            nonlocal start_kept
            if start_kept is None:  # The first call shows the start, moved inside the bounds.
                start_kept = ((z == start) | fixed).all()
                return True
            return report(lifted.decode(z))

        options = _QUIET | _LEAN | derivatives
        options |= {f"ipopt.{name}": value for name, value in _settings(task).items()}
        with task.building():
            options["iteration_callback"] = observer(casadi, guard, observe, start.size)
            solver = casadi.nlpsol("solver", "ipopt", lifted.nlp, options)
        if native:
            task.meter.unseen = None
        solver(**lifted.arguments)
        verdict = solver.stats()
        if native:
            task.meter.unseen = _evaluations(verdict, bool(start_kept))
        return None if verdict["success"] else f"IPOPT: {verdict['return_status']}"


def _settings(task: Task) -> dict[str, Any]:
    settings = {
        "tol": task.accuracy / 100,
        "option_file_name": "",  # Else an ipopt.opt in the working folder is obeyed.
        "max_iter": 10**8,
        "bound_relax_factor": 0.0,
        # METIS: as fast as the other orderings on grids, and twice as fast on bridges.
        "mumps_pivot_order": 5,
        "mumps_permuting_scaling": 0,
        "limited_memory_max_history": 50,
        "print_level": 0,
        "sb": "yes",
    }
    if not isinstance(task.problem, HasFunctions):
        return settings
    if task.start.x.size <= _SMALL:
        settings["mu_strategy"] = "adaptive"
    return settings | {
        "tol": task.accuracy / 10,
        "mumps_pivot_order": 0,  # AMD, which is quicker on power flow.
        "constr_viol_tol": VIOLATION,
        "acceptable_constr_viol_tol": VIOLATION,
        # CasADi shows no iterate of the restoration phase, so the loop cannot end that.
        "max_wall_time": min(max(task.remaining, 1e-3), 1e9),
    }


def _evaluations(stats: dict[str, Any], start_kept: bool) -> tuple[int, ...]:
    """IPOPT asks for f and c, or for their gradients, at the same points.

    It chooses its scaling from the gradients at the start, and then asks for them again. Where
    variables are fixed, it asks for the gradient of f once more to show each iterate.
    """
    f, g, gradients, jacobians, hessians = (
        stats.get(f"n_call_nlp_{name}", 0) for name in ("f", "g", "grad_f", "jac_g", "hess_l")
    )
    return max(f, g), (jacobians or gradients) - start_kept, hessians
