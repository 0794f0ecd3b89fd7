"""SciPy's SLSQP."""

from dataclasses import dataclass

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.errors import require
from spcabench.strategies.base import Report, Task
from spcabench.strategies.rivals.scaled import Rival, Scaled


@dataclass(frozen=True, kw_only=True)
class Slsqp(Rival):
    """SciPy's sequential quadratic programming, with exact first derivatives."""

    def prepare(self) -> None:
        require("scipy.optimize")

    def drive(self, task: Task, report: Report) -> str | None:
        from scipy.optimize import Bounds, minimize

        scaled = Scaled(task)
        last = scaled.decode(scaled.start)

        def gradient(z: Vector) -> Vector:
            # SLSQP asks for it at each point that its line search accepts, and at no other.
            # SciPy's callback sees the first trial point of each search instead.
            nonlocal last
            if not np.array_equal(x := scaled.decode(z), last):
                last = x
                if not report(x):
                    raise _Stop
            return scaled.gradient(z)

        slack = {"fun": lambda z: -scaled.constraints(z), "jac": lambda z: -scaled.jacobian(z)}
        try:
            result = minimize(
                scaled.objective,
                scaled.start,
                jac=gradient,
                method="SLSQP",
                bounds=Bounds(scaled.lower, scaled.upper),
                constraints=[{"type": "ineq"} | slack] if task.start.constraints.size else [],
                options={"maxiter": 10**8, "ftol": task.accuracy / 100},
            )
        except _Stop:
            return None
        if not np.array_equal(x := scaled.decode(result.x), last):
            report(x)
        return None if result.success else f"SLSQP: {result.message}"


class _Stop(Exception):
    """Leaves SciPy's loop."""
