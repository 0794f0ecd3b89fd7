"""Solves over a box, within a budget: proven least values, and the narrower boxes that follow."""

import dataclasses
from collections.abc import Callable
from time import perf_counter

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.programs.conic import Backend, ConicProgram, ConicSettings, ConicSolution
from spcabench.families.truss.bounds.boxed import SIDES, Box, Boxed
from spcabench.families.truss.bounds.certificate import minorant
from spcabench.families.truss.bounds.scores import BranchingScores

_NARROWED = 6
"""How many ranges of each kind are narrowed before a split."""
_PATIENCE = 50
"""The backend is given up after so many solves in a row that prove nothing."""
OUTWARDS = 1 - 1e-12 * SIDES[:, None]
"""Widens ranges of positive numbers by more than their rounding."""


@dataclasses.dataclass
class Probe:
    """A backend with a deadline, a guess at the time of one solve, and a number of solves."""

    backend: Backend
    deadline: float
    solve_seconds: float
    solves_left: float = np.inf
    _failures: int = 0

    @property
    def spent(self) -> bool:
        """Whether no further solve will be tried."""
        late = perf_counter() + self.solve_seconds > self.deadline
        return late or self._failures > _PATIENCE or self.solves_left <= 0

    def least(
        self, boxed: Boxed, program: ConicProgram, tolerance: float
    ) -> tuple[float, ConicSolution]:
        """A proven bound on the program's cost in real designs, infinite if there are none."""
        if self.spent:
            return -np.inf, ConicSolution("limit")
        began, self.solves_left = perf_counter(), self.solves_left - 1
        left = max(self.deadline - began - self.solve_seconds / 2, 1e-3)
        solution = self.backend.solve(program, ConicSettings(tolerance, left))
        self.solve_seconds = perf_counter() - began
        if solution.status == "infeasible":  # It is proven if a cost of zero must be positive.
            below = minorant(dataclasses.replace(program, cost=0 * program.cost), solution.dual)
            least = np.inf if below and below.least(*boxed.extent) > 0 else -np.inf
        else:
            below = minorant(program, solution.dual)
            least = below.least(*boxed.extent) if below else -np.inf
        self._failures = self._failures + 1 if least == -np.inf else 0
        return least, solution

    def narrowed(
        self, box: Box, scores: BranchingScores, relax: Callable[[Box], Boxed]
    ) -> Box | None:
        """The box, narrowed where the scores are high; ``None`` if it holds no design."""
        boxed = relax(box)
        parts = np.moveaxis(boxed.parts, 0, -1)
        if (strains := self._ranges(boxed, parts, box.strains, scores.strains)) is None:
            return None
        box = dataclasses.replace(box, strains=strains)
        if scores.sags.sum() > scores.strains.sum() / 10:
            boxed = relax(box)
            if (sags := self._ranges(boxed, boxed.weight_work.sags, box.sags, scores.sags)) is None:
                return None
            box = dataclasses.replace(box, sags=sags)
        boxed, (low, high) = relax(box), box.volumes
        unit_range = np.array([np.zeros(low.size), np.ones(low.size)])
        if (shares := self._ranges(boxed, boxed.shares, unit_range, scores.variables)) is None:
            return None
        volumes = (low + (high - low) * shares) * OUTWARDS
        return dataclasses.replace(box, volumes=np.clip(volumes, low, high))

    def _ranges(
        self, boxed: Boxed, columns: Indices, ends: Matrix, scores: Vector
    ) -> Matrix | None:
        """Narrow the ``ends`` of the top-scoring quantities, each a sum of ``columns``."""
        ends, most = ends.copy(), np.argsort(-scores, axis=None, kind="stable")[:_NARROWED]
        for place in zip(*np.unravel_index(most, scores.shape), strict=True):
            for end, sign in enumerate(SIDES):
                cost = np.zeros(boxed.program.cost.size)
                cost[columns[place]] = sign
                least, _ = self.least(boxed, dataclasses.replace(boxed.program, cost=cost), 1e-4)
                ends[end][place] = sign * max(least, sign * ends[end][place])
                if ends[0][place] > ends[1][place]:
                    return None
        return ends
