"""Solves over a box: proven least values, and the narrower boxes that follow."""

import copy
import dataclasses
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.programs.conic import ConicProgram, ConicSolution
from spcabench.families.truss.bounds.box import SIDES, Box
from spcabench.families.truss.bounds.boxed import Boxed
from spcabench.families.truss.bounds.certificate import minorant
from spcabench.families.truss.bounds.scores import BranchingScores

_NARROWED = 6
"""How many ranges of each kind are narrowed before a split."""
_PATIENCE = 50
"""The backend is given up after so many solves in a row that prove nothing."""
_TOLERANCE = 1e-6
_ROUGHLY = 1e-5
"""The tolerances for the weight in a box, and for the end of a range."""


class Empty(Exception):
    """A box is proven to hold no feasible design below the cutoff."""


@dataclasses.dataclass
class Probe:
    """Proves what a solver claims of a box."""

    solve: Callable[[ConicProgram, float], ConicSolution]
    """It takes a program and a tolerance."""
    loads: int = 0
    """The measure of its work: each solve counts as many times as it has loads."""
    _failures: int = 0

    @property
    def useless(self) -> bool:
        """Whether the solver has proven nothing for a long time."""
        return self._failures > _PATIENCE

    def least(
        self, boxed: Boxed, program: ConicProgram, tolerance: float = _TOLERANCE
    ) -> tuple[float, ConicSolution]:
        """A proven bound on the program's cost in real designs, infinite if there are none."""
        self.loads += boxed.statics.rank
        solution = self.solve(program, tolerance)
        if solution.status == "infeasible":  # It is proven if a cost of zero must be positive.
            below = minorant(dataclasses.replace(program, cost=0 * program.cost), solution.dual)
            least = np.inf if below and below.least(*boxed.extent) > 0 else -np.inf
        else:
            below = minorant(program, solution.dual)
            least = below.least(*boxed.extent) if below else -np.inf
        self._failures = self._failures + 1 if least == -np.inf else 0
        return least, solution

    def narrow(
        self,
        boxed: Boxed,
        ends: Matrix,
        where: tuple[int, ...],
        end: int,
        columns: Indices,
        weights: Vector | float = 1.0,
        offset: float = 0.0,
    ) -> None:
        """Move one of the ``ends`` inwards. It is that of ``offset + weights @ z[columns]``."""
        cost, sign = np.zeros(boxed.program.cost.size), SIDES[end]
        cost[columns] = sign * weights
        least, _ = self.least(boxed, dataclasses.replace(boxed.program, cost=cost), _ROUGHLY)
        if least == np.inf:
            raise Empty
        least += sign * offset - 1e-12 * (abs(least) + abs(offset))
        ends[end, *where] = sign * max(least, sign * ends[end, *where])
        if ends[0, *where] > ends[1, *where]:
            raise Empty

    def narrowed(self, box: Box, scores: BranchingScores, relax: Callable[[Box], Boxed]) -> Box:
        """The box, narrowed at both ends where the scores are high."""
        narrow, boxed = copy.deepcopy(box), relax(box)
        for where, end in _top(scores.strains):
            self.narrow(boxed, narrow.strains, where, end, boxed.parts[:, where[0], where[1]])
        if scores.sags.sum() > scores.strains.sum() / 10:
            boxed = relax(copy.deepcopy(narrow))
            for where, end in _top(scores.sags):
                self.narrow(boxed, narrow.sags, where, end, boxed.weight_work.sags[where])
        boxed = relax(copy.deepcopy(narrow))
        for where, end in _top(scores.variables):
            low, high = box.volumes[:, where[0]]
            self.narrow(boxed, narrow.volumes, where, end, boxed.shares[where], high - low, low)
        return narrow


def _top(scores: Matrix) -> Iterator[tuple[tuple[int, ...], int]]:
    most = np.argsort(-scores, axis=None, kind="stable")[:_NARROWED]
    return itertools.product(zip(*np.unravel_index(most, scores.shape), strict=True), (0, 1))
