"""NLopt's method of moving asymptotes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.errors import require
from spcabench.strategies.base import Report, Task
from spcabench.strategies.rivals.guard import Guard, guarded
from spcabench.strategies.rivals.scaled import Rival, Scaled


@dataclass(frozen=True, kw_only=True)
class Mma(Rival):
    """NLopt's method of moving asymptotes. Each evaluation counts as an iteration."""

    # NLopt's own test often never fires at a solution, so MMA gets the loop's rule as well.
    window: ClassVar[int] = 20

    def prepare(self) -> None:
        require("nlopt", "mma")

    def drive(self, task: Task, report: Report) -> str | None:
        with guarded() as guard:
            return self._drive(task, report, guard)

    def _drive(self, task: Task, report: Report, guard: Guard) -> str | None:
        nlopt = require("nlopt", "mma")
        scaled = Scaled(task)
        solver = nlopt.opt(nlopt.LD_MMA, scaled.start.size)

        def objective(z: Vector, gradient: Any) -> float:
            if not np.array_equal(z, scaled.start) and not report(scaled.decode(z)):
                solver.force_stop()
            if gradient.size:
                gradient[:] = scaled.gradient(z)
            return scaled.objective(z)

        def constraints(values: Any, z: Vector, jacobian: Any) -> float:
            values[:] = scaled.constraints(z)
            if jacobian.size:
                jacobian[:] = scaled.jacobian(z)
            return 0.0

        def held(function: Callable[..., float], *arguments: Any) -> float:
            if (value := guard.call(function, *arguments)) is None:
                solver.force_stop()
            return value or 0.0

        slack = np.full(task.start.constraints.size, 1e-8)
        solver.set_min_objective(partial(held, objective))
        solver.add_inequality_mconstraint(partial(held, constraints), slack)
        solver.set_lower_bounds(scaled.lower)
        solver.set_upper_bounds(scaled.upper)
        solver.set_initial_step(1.0)
        solver.set_ftol_rel(task.accuracy / 1e4)
        solver.set_param("dual_ftol_rel", 1e-12)
        solver.set_param("dual_maxeval", 2000)  # The default, 100000, makes steps slow.
        try:
            solver.optimize(scaled.start)
        except nlopt.ForcedStop:
            pass
        except nlopt.RoundoffLimited:
            return "NLopt: rounding errors prevent progress"
        return None
