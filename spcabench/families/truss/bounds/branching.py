"""Raise a bound by narrowing and splitting boxes, always the one with the lowest bound.

The open boxes hold every feasible design below the *cutoff*, a weight just under that of the
lightest design known. So the least of their bounds and the cutoff is a bound for the truss.
"""

import contextlib
import dataclasses
import heapq
from collections.abc import Iterator

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.families.truss.bounds import cuts
from spcabench.families.truss.bounds.box import Box
from spcabench.families.truss.bounds.boxed import Boxed
from spcabench.families.truss.bounds.probing import Empty, Probe
from spcabench.families.truss.bounds.ranges import ranges
from spcabench.families.truss.bounds.record import CLOSED, Record
from spcabench.families.truss.bounds.redundants import Redundants
from spcabench.families.truss.bounds.scores import BranchingScores
from spcabench.families.truss.bounds.sweeping import Sweeping
from spcabench.families.truss.design.relaxation.program import sound
from spcabench.families.truss.design.relaxation.statics import Statics

SMALL = 400
"""The most forces, which are bars times loads, with which a solve costs next to nothing."""
_FEW_VARIABLES, _FEW_FORCES = 20, 12
"""With so few variables, solves narrow every box. With so few redundant forces, splits do best."""
_WORTHWHILE = 0.05
"""The share of the gap that a round of cuts or sweeps must close for another to follow."""


@dataclasses.dataclass(frozen=True)
class Node:
    """A box, its bound, the relaxed design in it, and how much each range adds to its gap."""

    bound: float
    box: Box
    volumes: Vector
    forces: Matrix
    scores: BranchingScores

    def __lt__(self, other: "Node") -> bool:
        return self.bound < other.bound


class Branching:
    """One search. Weights and volumes are in the units of ``statics``."""

    def __init__(self, statics: Statics, softest: float, record: Record, probe: Probe) -> None:
        self.statics, self.record, self.probe = statics, record, probe
        # With no feasible design at hand, any weight will do.
        self._ceiling = record.lightest if record.lightest < np.inf else 10 * record.value
        self._ceiling = min(self._ceiling, statics.ceiling * statics.weight_unit)
        self._most, self._redundants = ranges(statics, self.cutoff, softest), Redundants(statics)
        self._directions = cuts.first_directions(statics)
        self._solved: tuple[Boxed, Vector, Vector] | None = None
        """The last box's program, solution and dual, if they can be relied on."""
        self.open: list[Node] = []

    @property
    def cutoff(self) -> float:
        """The weight above which designs are of no interest. It never rises."""
        lightest = min(self.record.lightest, self._ceiling)
        return lightest * (1 - 0.9 * CLOSED) / self.statics.weight_unit

    def steps(self, memory: float) -> Iterator[None]:
        """Search, given the bytes left for open boxes, and pause after each piece of work."""
        box = Box.widest(self._redundants, self._most)
        capacity = memory / (1000 + 2 * sum(ends.nbytes for ends in vars(box).values()))
        self._visit(box, 0.0)
        yield from self._cut()
        try:
            yield from self._sweep()
        except Empty:
            self.open.clear()
        while self._gap() and not self.probe.useless and len(self.open) <= capacity:
            yield
            with contextlib.suppress(Empty):
                self._split(heapq.heappop(self.open))

    def _gap(self) -> float:
        """Record the bound, and say how far below the cutoff it is."""
        bound = min([self.cutoff, *(node.bound for node in self.open[:1])])
        self.record.proved(bound * self.statics.weight_unit * (1 - 1e-9), "branching")
        return self.cutoff - bound

    def _rounds(self, share: float) -> Iterator[None]:
        """One round, and another after each that closes this share of the gap."""
        before = np.inf
        while 0 < (gap := self._gap()) < (1 - share) * before:
            before = gap
            yield

    def _cut(self) -> Iterator[None]:
        """Add the energy bounds that the only box's solution breaks, and keep those that pay."""
        excess = 1e-3 if self.statics.group.size * self.statics.rank <= SMALL else 0.2
        for _ in self._rounds(_WORTHWHILE):
            yield
            if not self._solved:
                return
            boxed, z, _dual = self._solved
            if not (missing := cuts.missing_directions(boxed, z, excess)).size:
                return
            self._directions = np.vstack([self._directions, missing])
            self._visit(boxed.box, self.open.pop().bound)
            if self._solved:
                self._directions = cuts.useful_directions(*self._solved)

    def _sweep(self) -> Iterator[None]:
        """Narrow the only box, and bound it again whenever that costs less than the sweeps did."""
        rank, probe = self.statics.rank, self.probe
        sweeps = [Sweeping.volumes, Sweeping.sags, Sweeping.forces]
        if few := self._redundants.bars.size * rank <= _FEW_FORCES:
            sweeps = [Sweeping.forces, Sweeping.sags]
        for _ in self._rounds(_WORTHWHILE * (4 if few else 1)):
            node, design, loads = self.open[0], self.record.design, probe.loads
            good = node.volumes if design is None else design / self.statics.volume_unit
            sweeping = Sweeping(node.box, self._redundants, self._most, probe, self.cutoff, good)
            for sweep in sweeps:
                yield from sweep(sweeping, self.open[0].scores)
                if probe.loads - loads > (0 if sweep is sweeps[-1] else 2 * rank**2):
                    self._visit(sweeping.box, self.open.pop().bound)
                    loads = probe.loads
                    if not self._gap():
                        return

    def _split(self, node: Node) -> None:
        self.record.offer(self.statics.design(node.volumes))
        box, scores = node.box, node.scores
        where: tuple[np.intp, ...]
        if scores.forces.max(initial=0.0) > scores.variables.max():
            redundant, load = np.unravel_index(scores.forces.argmax(), scores.forces.shape)
            kind, where = "forces", (self._redundants.bars[redundant], load)
            low, high = box.forces[:, *where]
            place = (node.forces[where] + (low + high) / 2) / 2
        else:
            if node.volumes.size <= _FEW_VARIABLES:
                box = self.probe.narrowed(box, scores, self._boxed)
            kind, where = "volumes", (scores.variables.argmax(),)
            low, high = box.volumes[:, *where]
            # Between the relaxed volume and the middle, on a log scale: errors go by high / low.
            place = np.sqrt(node.volumes[where] * np.sqrt(max(low, high / 100) * high))
        place = np.clip(place, low + (high - low) / 20, high - (high - low) / 10)
        for end in (0, 1):
            ends = getattr(box, kind).copy()
            ends[end, *where] = place
            self._visit(dataclasses.replace(box, **{kind: ends}), node.bound)

    def _visit(self, wide: Box, inherited: float) -> None:
        """Bound a box, and keep it open unless it holds no design below the cutoff."""
        self._solved = None
        if (box := wide.narrowed(self._redundants, self._most, self.cutoff)) is None:
            return
        boxed = self._boxed(box)
        above, solution = self.probe.least(boxed, boxed.program)
        bound = max(inherited, boxed.least_weight + above)
        if bound >= self.cutoff:
            return
        z, dual = sound(solution.x, boxed.program.cost), sound(solution.dual, boxed.program.offset)
        if z is None or dual is None or boxed.least_weight + above < 0.99 * bound:
            volumes, forces = box.volumes.mean(axis=0), box.forces.mean(axis=0)
            scores = BranchingScores.by_width(boxed)
        else:
            volumes, scores = boxed.volumes(z), BranchingScores.of_solution(boxed, z, dual)
            forces = (boxed.ends * z[boxed.parts]).sum(axis=0) / self.statics.share[:, None]
            self._solved = boxed, z, dual
        heapq.heappush(self.open, Node(bound, box, volumes, forces, scores))

    def _boxed(self, box: Box) -> Boxed:
        return Boxed(self.statics, self._redundants, box, self.cutoff, self._most, self._directions)
