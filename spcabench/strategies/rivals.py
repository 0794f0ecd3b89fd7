"""SLSQP and MMA: general solvers with their own loops, given exact first derivatives."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.errors import require
from spcabench.core.problem import Evaluation
from spcabench.strategies.base import Report, Strategy, Task
from spcabench.strategies.start import ray_start

_HUGE = 1e10


class Scaled:
    """A problem with its variables and its objective divided by their sizes at the start."""

    def __init__(self, task: Task) -> None:
        task.ensure_dense_fits()
        self.problem, self._at = task.problem, task.start
        self.size = self.problem.scale(task.start.x)
        self.unit = self.problem.magnitude(task.start.objective)
        self.lower, self.upper = self.problem.lower / self.size, self.problem.upper / self.size
        self.start = task.start.x / self.size

    def decode(self, z: Vector) -> Vector:
        """The problem's own variables."""
        return self.problem.clip(self.size * z)

    def objective(self, z: Vector) -> float:
        """f."""
        return self._evaluate(z).objective / self.unit

    def gradient(self, z: Vector) -> Vector:
        """The gradient of f."""
        return self._evaluate(z).gradient() * self.size / self.unit

    def constraints(self, z: Vector) -> Vector:
        """g, which is merely huge where it cannot be computed."""
        return np.nan_to_num(self._evaluate(z).constraints, nan=_HUGE, posinf=_HUGE)

    def jacobian(self, z: Vector) -> Matrix:
        """The gradients of g."""
        at = self._evaluate(z)
        if at.worst == np.inf:
            return np.zeros((at.constraints.size, z.size))
        return at.jacobian() * self.size

    def _evaluate(self, z: Vector) -> Evaluation:
        x = self.decode(z)
        if not np.array_equal(x, self._at.x):
            self._at = self.problem.evaluate(x)
        return self._at


@dataclass(frozen=True, kw_only=True)
class Rival(Strategy):
    """A general solver. It starts from the lightest feasible multiple of the start."""

    def begin(self, task: Task) -> Evaluation:
        return ray_start(task)


@dataclass(frozen=True, kw_only=True)
class Slsqp(Rival):
    """SciPy's sequential quadratic programming, with exact first derivatives."""

    def prepare(self) -> None:
        require("scipy.optimize")

    def drive(self, task: Task, report: Report) -> str | None:
        from scipy.optimize import Bounds, minimize

        scaled, last = Scaled(task), task.start.x

        def callback(z: Vector) -> None:
            nonlocal last
            last = scaled.decode(z)
            if not report(last):
                raise _Stop

        slack = {"fun": lambda z: -scaled.constraints(z), "jac": lambda z: -scaled.jacobian(z)}
        try:
            result = minimize(
                scaled.objective,
                scaled.start,
                jac=scaled.gradient,
                method="SLSQP",
                bounds=Bounds(scaled.lower, scaled.upper),
                constraints=[{"type": "ineq"} | slack] if task.start.constraints.size else [],
                callback=callback,
                options={"maxiter": 10**8, "ftol": task.accuracy / 100},
            )
        except _Stop:
            return None
        if not np.array_equal(x := scaled.decode(result.x), last):
            report(x)
        return None if result.success else f"SLSQP: {result.message}"


@dataclass(frozen=True, kw_only=True)
class Mma(Rival):
    """NLopt's method of moving asymptotes. Each evaluation counts as an iteration."""

    # NLopt's own test often never fires at a solution, so MMA gets the loop's rule as well.
    window: ClassVar[int] = 20

    def prepare(self) -> None:
        require("nlopt", "mma")

    def drive(self, task: Task, report: Report) -> str | None:
        nlopt = require("nlopt", "mma")
        scaled = Scaled(task)
        solver = nlopt.opt(nlopt.LD_MMA, scaled.start.size)

        def objective(z: Vector, gradient: Any) -> float:
            if not np.array_equal(z, scaled.start) and not report(scaled.decode(z)):
                solver.force_stop()
            if gradient.size:
                gradient[:] = scaled.gradient(z)
            return scaled.objective(z)

        def constraints(values: Any, z: Vector, jacobian: Any) -> None:
            values[:] = scaled.constraints(z)
            if jacobian.size:
                jacobian[:] = scaled.jacobian(z)

        solver.set_min_objective(objective)
        solver.add_inequality_mconstraint(constraints, np.full(task.start.constraints.size, 1e-8))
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


class _Stop(Exception):
    """Leaves SciPy's loop, which in older releases has no other way out."""
