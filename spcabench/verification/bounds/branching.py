"""Raise a bound by narrowing and splitting boxes, always the one with the lowest bound.

The open boxes hold every feasible design below the *cutoff*, a weight just under that of the
lightest design known. So the least of their bounds and the cutoff is a bound for the truss.
"""

import dataclasses
import heapq
from time import perf_counter

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.programs.conic import Backend, ConicProgram, ConicSettings, ConicSolution
from spcabench.truss.design.relaxation.ladder import sound
from spcabench.truss.design.relaxation.statics import Statics
from spcabench.verification.bounds.boxed import SIDES, Box, Boxed
from spcabench.verification.bounds.certificate import minorant
from spcabench.verification.bounds.ranges import ranges
from spcabench.verification.bounds.record import CLOSED, Record

_NARROWED = 6
"""How many strains, and how many volumes, have their ranges narrowed before each split."""
_PATIENCE = 50
"""The backend is given up after so many solves in a row that prove nothing."""
_OUTWARDS = 1 - 1e-12 * SIDES[:, None]
"""Widens ranges of positive numbers by more than their rounding."""


@dataclasses.dataclass(frozen=True)
class Node:
    """A box, its bound, the relaxed design in it, and what is to blame for its gap."""

    bound: float
    box: Box
    volumes: Vector
    blame: Matrix
    """By bar and load, as from ``Boxed.blame``."""
    other_blame: tuple[Vector, Matrix]

    def __lt__(self, other: "Node") -> bool:
        return self.bound < other.bound


class Branching:
    """One search. Weights and volumes are in the units of ``statics``."""

    def __init__(
        self, statics: Statics, directions: Matrix, softest: float, record: Record, backend: Backend
    ) -> None:
        self.statics, self.directions = statics, directions
        self.record, self.backend = record, backend
        # With no feasible design at hand, any weight will do.
        self._ceiling = record.lightest if record.lightest < np.inf else 10 * record.value
        self._ceiling = min(self._ceiling, statics.ceiling * statics.weight_unit)
        self._most = ranges(statics, self.cutoff, softest)
        self.open: list[Node] = []
        self._solve_seconds, self._failures, self._solves_left = 0.0, 0, np.inf

    @property
    def cutoff(self) -> float:
        """The weight above which designs are of no interest. It never rises."""
        lightest = min(self.record.lightest, self._ceiling)
        return lightest * (1 - 0.9 * CLOSED) / self.statics.weight_unit

    def run(self, solve_seconds: float, memory: float, solves: float = np.inf) -> None:
        """Search, given a guess at the time of one solve and the bytes left for open boxes."""
        self._solves_left = solves
        statics, most, self._solve_seconds = self.statics, self._most, solve_seconds
        sags = 0 if statics.weights is None else most.volumes.size * statics.rank
        room = memory / (1000 + 24 * (most.strains.size + most.volumes.size + sags))
        whole = Box(np.array([statics.lower, most.volumes]), SIDES[::-1, None, None] * most.strains)
        self._visit(whole, 0.0)
        while True:
            bound = min([self.cutoff, *(node.bound for node in self.open[:1])])
            self.record.proved(bound * statics.weight_unit * (1 - 1e-9), "branching")
            if bound == self.cutoff or self._must_stop() or len(self.open) > room:
                return
            self._split(heapq.heappop(self.open))

    def _must_stop(self) -> bool:
        late = perf_counter() + self._solve_seconds > self.record.deadline
        return late or self._failures > _PATIENCE or self._solves_left <= 0

    def _split(self, node: Node) -> None:
        statics = self.statics
        self.record.offer(statics.design(node.volumes))
        by_variable = np.bincount(statics.group, node.blame.sum(axis=1), statics.cost.size)
        overlaps, sags = node.other_blame
        variables = np.argsort(-by_variable - overlaps - sags.sum(axis=1), kind="stable")
        box = self._narrow_strains(node.box, np.argsort(-node.blame, axis=None)[:_NARROWED])
        if sags.sum() > by_variable.sum() / 10:
            box = box and self._narrow_sags(box, np.argsort(-sags, axis=None)[:_NARROWED])
        box = box and self._narrow_volumes(box, variables[:_NARROWED])
        if box is None:
            return
        low, high = box.volumes[:, variables[0]]
        # Between the relaxed volume and the middle, on a log scale: the error goes by high / low.
        middle = np.sqrt(max(low, high / 100) * high)
        place = np.sqrt(node.volumes[variables[0]] * middle)
        place = np.clip(place, low + (high - low) / 20, high - (high - low) / 10)
        for end in (0, 1):
            volumes = box.volumes.copy()
            volumes[end, variables[0]] = place
            self._visit(dataclasses.replace(box, volumes=volumes), node.bound)

    def _visit(self, box: Box, inherited: float) -> None:
        """Bound a box, and keep it open unless it holds no design below the cutoff."""
        statics, (low, high) = self.statics, box.volumes
        spare = self.cutoff * (1 + 1e-9) - statics.cost @ low
        if spare < 0:
            return
        high = np.minimum(high, (low + spare / statics.cost) * _OUTWARDS[1])
        boxed = self._boxed(dataclasses.replace(box, volumes=np.array([low, high])))
        above, solution = self._least(boxed, boxed.program, 1e-8)
        bound = max(inherited, boxed.least_weight + above)
        if bound >= self.cutoff:
            return
        z, dual = sound(solution.x, boxed.program.cost), sound(solution.dual, boxed.program.offset)
        if z is None or dual is None or bound > boxed.least_weight + above + CLOSED * bound:
            # The solve was poor, and the widest range is a safer guide than its solution.
            widths = (statics.cost * (high - low))[statics.group, None]
            volumes, blame = (low + high) / 2, np.repeat(widths, statics.rank, axis=1)
            other = np.zeros(low.size), np.zeros((low.size, 0))
        else:
            volumes, blame, other = (
                boxed.volumes(z),
                boxed.blame(z, dual),
                boxed.other_blame(z, dual),
            )
        heapq.heappush(self.open, Node(bound, boxed.box, volumes, blame, other))

    def _narrow_strains(self, box: Box, entries: Indices) -> Box | None:
        boxed, strains = self._boxed(box), box.strains.copy()
        for bar, load in zip(*np.unravel_index(entries, strains.shape[1:]), strict=True):
            found = self._range(boxed, boxed.parts[:, bar, load], strains[:, bar, load])
            if found is None:
                return None
            strains[:, bar, load] = found
        return dataclasses.replace(box, strains=strains)

    def _narrow_sags(self, box: Box, entries: Indices) -> Box | None:
        boxed = self._boxed(box)
        sags = boxed.sags.copy()
        for variable, load in zip(*np.unravel_index(entries, sags.shape[1:]), strict=True):
            found = self._range(
                boxed, boxed.weight_work.sags[variable, load], sags[:, variable, load]
            )
            if found is None:
                return None
            sags[:, variable, load] = found
        return dataclasses.replace(box, sags=sags)

    def _narrow_volumes(self, box: Box, variables: Indices) -> Box | None:
        boxed, volumes = self._boxed(box), box.volumes.copy()
        for variable in variables:
            if (found := self._range(boxed, boxed.shares[variable], np.array([0.0, 1.0]))) is None:
                return None
            low, high = box.volumes[:, variable]
            volumes[:, variable] = low + (high - low) * found
        return dataclasses.replace(box, volumes=np.clip(volumes * _OUTWARDS, *box.volumes))

    def _range(self, boxed: Boxed, columns: Indices, known: Vector) -> Vector | None:
        """A range within ``known`` for the sum of some unknowns; ``None`` if the box is empty."""
        ends = known.copy()
        for end, sign in enumerate(SIDES):
            cost = np.zeros(boxed.program.cost.size)
            cost[columns] = sign
            least, _ = self._least(boxed, dataclasses.replace(boxed.program, cost=cost), 1e-4)
            ends[end] = sign * max(least, sign * known[end])
            if ends[0] > ends[1]:
                return None
        return ends

    def _boxed(self, box: Box) -> Boxed:
        return Boxed(self.statics, box, self.cutoff, self._most, self.directions)

    def _least(
        self, boxed: Boxed, program: ConicProgram, tolerance: float
    ) -> tuple[float, ConicSolution]:
        """A proven bound on the program's cost in real designs, infinite if there are none."""
        if self._must_stop():
            return -np.inf, ConicSolution("limit")
        began, self._solves_left = perf_counter(), self._solves_left - 1
        left = max(self.record.deadline - began - self._solve_seconds / 2, 1e-3)
        solution = self.backend.solve(program, ConicSettings(tolerance, left))
        self._solve_seconds = perf_counter() - began
        if solution.status == "infeasible":  # It is proven if a cost of zero must be positive.
            below = minorant(dataclasses.replace(program, cost=0 * program.cost), solution.dual)
            least = np.inf if below and below.least(*boxed.extent) > 0 else -np.inf
        else:
            below = minorant(program, solution.dual)
            least = below.least(*boxed.extent) if below else -np.inf
        self._failures = self._failures + 1 if least == -np.inf else 0
        return least, solution
