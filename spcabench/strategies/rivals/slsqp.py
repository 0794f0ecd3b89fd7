"""SciPy's SLSQP."""

from dataclasses import dataclass, replace

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.errors import require
from spcabench.strategies.base import Report, Task
from spcabench.strategies.rivals.scaled import Rival, Scaled

_VANISHING = 1e3


@dataclass(frozen=True, kw_only=True)
class Slsqp(Rival):
    """SciPy's sequential quadratic programming, with exact first derivatives."""

    def prepare(self) -> None:
        require("scipy.optimize")

    def drive(self, task: Task, report: Report) -> str | None:
        """Its tolerance is absolute, so it starts again if the objective all but vanishes."""
        problem, start = task.problem, task.start
        try:
            while True:
                end, complaint = self._minimise(Scaled(replace(task, start=start)), task, report)
                size, start = problem.magnitude(start.objective), problem.evaluate(end)
                if complaint or not problem.magnitude(start.objective) < size / _VANISHING:
                    return complaint
        except _Stop:
            return None

    def _minimise(self, scaled: Scaled, task: Task, report: Report) -> tuple[Vector, str | None]:
        from scipy.optimize import Bounds, minimize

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
        result = minimize(
            scaled.objective,
            scaled.start,
            jac=gradient,
            method="SLSQP",
            bounds=Bounds(scaled.lower, scaled.upper),
            constraints=[{"type": "ineq"} | slack] if task.start.constraints.size else [],
            options={"maxiter": 10**8, "ftol": task.accuracy / 100},
        )
        if not np.array_equal(x := scaled.decode(result.x), last) and not report(x):
            raise _Stop
        return x, None if result.success else f"SLSQP: {result.message}"


class _Stop(Exception):
    """Leaves SciPy's loop."""
