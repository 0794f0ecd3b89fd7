"""Raise a bound by narrowing and splitting boxes, always the one with the lowest bound.

The open boxes hold every feasible design below the *cutoff*, a weight just under that of the
lightest design known. So the least of their bounds and the cutoff is a bound for the truss.
"""

import dataclasses
import heapq

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.families.truss.bounds.boxed import SIDES, Box, Boxed
from spcabench.families.truss.bounds.probing import OUTWARDS, Probe
from spcabench.families.truss.bounds.ranges import ranges
from spcabench.families.truss.bounds.record import CLOSED, Record
from spcabench.families.truss.bounds.scores import BranchingScores
from spcabench.families.truss.design.relaxation.hierarchy import sound
from spcabench.families.truss.design.relaxation.statics import Statics

_FEW = 20
"""Under buckling, narrowing repays its solves only in a long search with so few variables."""


@dataclasses.dataclass(frozen=True)
class Node:
    """A box, its bound, the relaxed design in it, and how much each range adds to its gap."""

    bound: float
    box: Box
    volumes: Vector
    scores: BranchingScores

    def __lt__(self, other: "Node") -> bool:
        return self.bound < other.bound


class Branching:
    """One search. Weights and volumes are in the units of ``statics``."""

    def __init__(
        self, statics: Statics, directions: Matrix, softest: float, record: Record, probe: Probe
    ) -> None:
        self.statics, self.directions = statics, directions
        self.record, self.probe = record, probe
        # With no feasible design at hand, any weight will do.
        self._ceiling = record.lightest if record.lightest < np.inf else 10 * record.value
        self._ceiling = min(self._ceiling, statics.ceiling * statics.weight_unit)
        self._most = ranges(statics, self.cutoff, softest)
        self.open: list[Node] = []
        few = statics.cost.size <= _FEW and probe.solves_left == np.inf
        self._narrows = few or statics.euler is None

    @property
    def cutoff(self) -> float:
        """The weight above which designs are of no interest. It never rises."""
        lightest = min(self.record.lightest, self._ceiling)
        return lightest * (1 - 0.9 * CLOSED) / self.statics.weight_unit

    def run(self, memory: float) -> None:
        """Search, given the bytes left for open boxes."""
        statics, most = self.statics, self._most
        sags = 0 if statics.weights is None else most.volumes.size * statics.rank
        capacity = memory / (1000 + 24 * (most.strains.size + most.volumes.size + sags))
        strains = SIDES[::-1, None, None] * most.strains
        self._visit(Box(np.array([statics.lower, most.volumes]), strains, statics.sags), 0.0)
        while True:
            bound = min([self.cutoff, *(node.bound for node in self.open[:1])])
            self.record.proved(bound * statics.weight_unit * (1 - 1e-9), "branching")
            if bound == self.cutoff or self.probe.spent or len(self.open) > capacity:
                return
            self._split(heapq.heappop(self.open))

    def _split(self, node: Node) -> None:
        self.record.offer(self.statics.design(node.volumes))
        box = self.probe.narrowed(node.box, node.scores, self._boxed) if self._narrows else node.box
        if box is None:
            return
        variable = node.scores.variables.argmax()
        low, high = box.volumes[:, variable]
        # Between the relaxed volume and the middle, on a log scale: the error goes by high / low.
        middle = np.sqrt(max(low, high / 100) * high)
        place = np.sqrt(node.volumes[variable] * middle)
        place = np.clip(place, low + (high - low) / 20, high - (high - low) / 10)
        for end in (0, 1):
            volumes = box.volumes.copy()
            volumes[end, variable] = place
            self._visit(dataclasses.replace(box, volumes=volumes), node.bound)

    def _visit(self, box: Box, inherited: float) -> None:
        """Bound a box, and keep it open unless it holds no design below the cutoff."""
        statics, (low, high) = self.statics, box.volumes
        spare = self.cutoff * (1 + 1e-9) - statics.cost @ low
        if spare < 0:
            return
        high = np.minimum(high, (low + spare / statics.cost) * OUTWARDS[1])
        boxed = self._boxed(dataclasses.replace(box, volumes=np.array([low, high])))
        above, solution = self.probe.least(boxed, boxed.program, 1e-8)
        bound = max(inherited, boxed.least_weight + above)
        if bound >= self.cutoff:
            return
        z, dual = sound(solution.x, boxed.program.cost), sound(solution.dual, boxed.program.offset)
        if z is None or dual is None or bound > boxed.least_weight + above + CLOSED * bound:
            volumes, scores = (low + high) / 2, BranchingScores.by_width(statics, boxed.box)
        else:
            volumes, scores = boxed.volumes(z), BranchingScores.of_solution(boxed, z, dual)
        heapq.heappush(self.open, Node(bound, boxed.box, volumes, scores))

    def _boxed(self, box: Box) -> Boxed:
        return Boxed(self.statics, box, self.cutoff, self._most, self.directions)
