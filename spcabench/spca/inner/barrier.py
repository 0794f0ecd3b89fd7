"""One primal-dual barrier step on each subproblem, with the majorant's own curvature.

The step is sought on the majorant alone. The problem is evaluated only at a point of the
subproblem, and is never asked for second derivatives.
"""

import numpy as np

from spcabench.backends.clarabel import Clarabel
from spcabench.core.arrays import Vector
from spcabench.core.capabilities import Diagonal
from spcabench.core.errors import MethodFailed, Unsupported
from spcabench.core.evaluation import Evaluation
from spcabench.core.majorant import Majorant
from spcabench.spca.inner.exact import Exact
from spcabench.spca.majorants.energy import Balls
from spcabench.spca.majorants.own import OwnMajorant
from spcabench.spca.parts import InnerSolve, Iteration, MajorantRule, part
from spcabench.strategies.base import Task
from spcabench.strategies.direct.barrier import ARMIJO, LONG, MARGIN, Descending
from spcabench.strategies.direct.interior import Bounds, Linearised, Solver
from spcabench.strategies.start import interior_start

_SHORT = 0.85
"""A step that the linear model cuts short stops this much earlier, to leave room for curvature."""
_HALVINGS = 30
_SLOW = 0.1
"""A long step that gains less than this many times mu for each variable also lowers mu."""
_FULL, _CHOSEN = 0.8, 1e-3
"""So does a step this long, once the gap is so small that the local optimum is chosen."""
_DONE, _DONE_AT_KINKS = 0.3, 1e-3
"""At the last mu, such a gain ends the run. Only a point right on a kink is stationary."""


@part("barrier")
class BarrierStep(InnerSolve):
    """For trusses: one barrier step on each subproblem, from the multipliers of the last.

    Where no point is strictly feasible, Clarabel solves the subproblems of ``auto`` instead.
    """

    conic, interior, window = False, True, 10
    corrections = 2
    """How often a step is bent back into the subproblem before it is halved."""
    _path: "_Path | None" = None
    _exact: Exact | None = None

    def begin(self) -> Evaluation:
        try:
            return interior_start(self.task, MARGIN)
        except MethodFailed:
            return self.task.start

    def solve(self, state: Iteration, rule: MajorantRule) -> Evaluation | None:
        if state.centre is not state.at:
            raise Unsupported("inner=barrier builds each majorant at the iterate, and not ahead")
        if not (self._path or self._exact) and not self._is_interior(state.at):
            self.task.backend, self.interior = Clarabel(), False  # type: ignore[misc]
            state.interior = False
            self._exact = Exact(self.task)
        if self._exact:
            return self._exact.solve(state, OwnMajorant(self.task))
        self._path = self._path or _Path(self.task, self.corrections)
        reached = self._path.step_on(state, rule)
        self.task.tally.inner_iterations += reached is not None
        return reached

    def _is_interior(self, at: Evaluation) -> bool:
        return at.worst < -1e-12 and bool((Bounds(self.problem).distances(at.x) > 0).all())


class _Path(Descending):
    """The multipliers and the barrier parameter, which pass from one subproblem to the next."""

    centred = 5.0

    def __init__(self, task: Task, corrections: int) -> None:
        super().__init__(task)
        self.corrections = corrections
        self._taken: tuple[Linearised, Vector, Vector] | None = None
        """The last step. Its multipliers wait for the point that the iteration goes on from."""
        self._done = _DONE

    def step_on(self, state: Iteration, rule: MajorantRule) -> Evaluation | None:
        """A lighter point of the subproblem, or ``None`` if there is no more to gain."""
        if self._taken and self._follow(self._taken, state.at):
            return None
        if self.lower_mu(model := self.bounds.linearise(state.at)):
            return None
        weights, majorant = self.multipliers / model.slacks, _built(state, rule)
        if isinstance(majorant, Balls) and majorant.gaps.rounds:
            self._done = _DONE_AT_KINKS
        if (factor := self._factor_of(majorant, model, weights)) is None:
            return None
        direction = self.descending(model, factor)
        length, slope = self.outlook(model, direction)
        length *= _SHORT if length < 1 else 1.0
        level = self.merit(self.at)
        for _ in range(_HALVINGS):
            step = straight = length * direction
            for left in range(self.corrections, -1, -1):
                trial = majorant.evaluate(x := self.at.x + model.scale * step)
                lighter = trial.objective < self.at.objective
                if lighter and self.merit(trial) <= level + ARMIJO * length * slope:
                    if rule.enlarge(state, reached := self.problem.evaluate(x)):
                        majorant = _built(state, rule)
                    elif reached.worst < 0:
                        self._taken, self.length = (model, weights, direction), length
                        return reached
                if left:
                    excess = _excess(majorant, model, trial, step)
                    step = straight - model.pulled(factor, weights * excess)
            length /= 2
        return None

    def _follow(self, taken: tuple[Linearised, Vector, Vector], to: Evaluation) -> bool:
        """Finish the last step, and say whether its gain shows that the run is over.

        The majorant curves more than the problem, so the multipliers settle later than the weight.
        """
        gain = (self.at.objective - to.objective) / self.size
        self.move(*taken, to)
        if self.mu <= self.last_mu:
            return gain <= self._done * self.last_mu
        if gain < _SLOW * self.mu and self.length >= LONG:
            self.reduce_mu()
        elif self.stride >= _FULL and self.size * self.mu < _CHOSEN * to.objective:
            self.hasten()
        return False

    def _factor_of(self, majorant: Majorant, model: Linearised, weights: Vector) -> Solver | None:
        multipliers, least = self.multipliers[: model.count], np.full(self.size, 1e-9 * self.mu)
        if isinstance(majorant, Balls):
            return model.convex_system(weights, majorant.gaps, multipliers, majorant.sigma)(least)
        if not isinstance(majorant, Diagonal):
            raise Unsupported("inner=barrier needs the curvature of a majorant for trusses")
        return model.system(weights)(majorant.curvature(multipliers) + least)


def _built(state: Iteration, rule: MajorantRule) -> Majorant:
    return rule.build_without_slopes(state) or rule.build(state)


def _excess(majorant: Majorant, model: Linearised, trial: Evaluation, step: Vector) -> Vector:
    """How far the majorant lies above its tangents at a trial; zero for each bound."""
    excess = np.zeros(model.slacks.size)
    if isinstance(majorant, Balls):
        excess[: model.count] = majorant.excess(trial.x)
    elif trial.worst < np.inf:
        tangents = model.at.constraints + model.times(step)[: model.count]
        excess[: model.count] = trial.constraints - tangents
    return excess
