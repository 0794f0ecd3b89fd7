"""A primal-dual barrier method with exact Hessians whose iterates are all feasible.

It is ours, and it is not SPCA: it uses no majorant. See docs/reference/variants.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spcabench.core.arrays import Vector
from spcabench.core.capabilities import HasSmoothing
from spcabench.core.errors import MethodFailed, Unsupported
from spcabench.core.evaluation import Evaluation
from spcabench.strategies.base import Strategy, Task
from spcabench.strategies.direct.barrier import ARMIJO, LONG, MARGIN, Barrier
from spcabench.strategies.direct.centrality import corrected
from spcabench.strategies.direct.interior import Factoriser, Linearised, Solver
from spcabench.strategies.start import interior_start

_LARGE = 20_000
"""Above so many variables, the path is followed more closely."""
_NEARLY_FULL = 0.8
_JAMMED = 5
"""After so many steps with one mu, kinks are taken to be in the way."""
_AIMED = 100.0
"""With this weight, the first damping adds a tenth of the concavity."""
_SETTLED, _SETTLED_DAMPED = 0.5, 0.1
"""A long step that promised less than this many times mu for each variable is the last for its mu.

A damped step understates what is left. The dual residual is no such guide: near the end, degenerate
multipliers keep it high long after the objective has settled.
"""


@dataclass(frozen=True, kw_only=True)
class Newton(Strategy):
    """A barrier method with exact Hessians and feasible iterates. It is not SPCA."""

    kind = "direct"

    def begin(self, task: Task) -> Evaluation:
        if not task.problem.has_hessian:
            raise Unsupported("newton needs second derivatives, and this problem has none")
        return interior_start(task, MARGIN)

    def steps(self, task: Task) -> Iterator[Vector]:
        path = (_LargePath if task.start.x.size > _LARGE else _Path)(task)
        while path.step():
            yield path.at.x


class _Path(Barrier):
    """Newton steps on the barrier function, damped where that is not convex."""

    easing = 4.0
    """A long step divides the damping by this."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.damping = 0.0
        self._rounding, self._steps_at_mu = False, 0
        self._settled = False

    def step(self) -> bool:
        """Take one step. False means that there is no more to gain."""
        if self.mu <= self.last_mu and self._settled:
            return False
        model, mu = self.bounds.linearise(self.at), self.mu
        if self.mu > self.last_mu and self._may_hasten():
            self.hasten()
        elif self.mu > self.last_mu and self._settled:
            self.reduce_mu()
        elif self.lower_mu(model):
            return False
        self._steps_at_mu = 0 if self.mu < mu else self._steps_at_mu + 1
        if self._steps_at_mu == _JAMMED or (self._rounding and self.mu < mu):
            model = self._round_kinks() or model
        weights = self.multipliers / model.slacks
        factorise = model.system(weights, self.multipliers[: model.count])
        if self.length >= LONG:
            self.damping = self.damping / self.easing if self.damping > 1e-4 else 0.0
        elif self.length < LONG / 2:
            self.damping *= 2
        for _ in range(8):
            factor = self._factor(model, factorise)
            direction, aim = self._direction(model, factor)
            following = self._search(model, factor, weights, direction)
            if following is not None:
                self.move(model, weights, direction, following, aim)
                return True
            del factor  # Or the next one would need as much memory again.
            self.damping = max(30 * self.damping, 1e-2)
        return False

    def _may_hasten(self) -> bool:
        return self.stride > LONG and not self.damping

    def _direction(self, model: Linearised, factor: Solver) -> tuple[Vector, Vector | None]:
        """The step, and the products of slacks and multipliers that it aims at, if not mu."""
        return model.descent(factor, self.mu / model.slacks, self.multipliers), None

    def _round_kinks(self) -> Linearised | None:
        """Go on with constraints whose kinks are rounded off, as widely as the slacks allow."""
        problem = self.problem
        if not isinstance(problem, HasSmoothing) or (evaluate := problem.rounded(self.at)) is None:
            return None
        if not (at := evaluate(self.at.x)).worst < 0:
            return None
        self.at, self._evaluate, self._rounding = at, evaluate, True
        return self.bounds.linearise(at)

    def _factor(self, model: Linearised, factorise: Factoriser) -> Solver:
        """Add a multiple of each variable's share of the objective until the matrix is definite.

        In a large problem the negative curvature lies in a few variables, which get far more.
        """
        concavity = model.concavity(self.multipliers[: model.count])
        metric = np.abs(model.gradient) + self.mu + _AIMED * concavity
        while (factor := factorise(self.damping * metric)) is None:
            self.damping = max(5 * self.damping, 1e-3)
            if self.damping > 1e20:
                raise MethodFailed("the Newton system is not finite")
        return factor

    def _search(
        self, model: Linearised, factor: Solver, weights: Vector, direction: Vector
    ) -> Evaluation | None:
        """Backtrack on the barrier function."""
        length, slope = self.outlook(model, direction)
        current = self.merit(self.at)
        little = (_SETTLED_DAMPED if self.damping else _SETTLED) * self.mu * self.size
        for _ in range(12):
            for trial in self.trials(model, factor, weights, length * direction):
                if self.merit(centred := self.centre(trial)) <= current + ARMIJO * length * slope:
                    self.length, self._settled = length, length > LONG and -slope < little
                    return centred
            length /= 2
        return None


class _LargePath(_Path):
    """Among very many variables, a few always need damping, and a few stray from the path."""

    easing = 2.0

    def _may_hasten(self) -> bool:
        return self.stride >= _NEARLY_FULL

    def _direction(self, model: Linearised, factor: Solver) -> tuple[Vector, Vector | None]:
        plain, _ = super()._direction(model, factor)
        return corrected(model, factor, self.multipliers, self.mu, plain)
