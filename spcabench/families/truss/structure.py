"""A checked truss: geometry, material, loads and limits."""

import itertools
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Mask, Matrix, Sparse, Vector
from spcabench.families.truss.buckling import Buckling
from spcabench.families.truss.units import Units

AXES = "xyz"

Id = int | str
"""What a file calls a node, a bar or a load case."""


@dataclass(frozen=True, eq=False)
class LoadCase:
    """A main load f, and perturbations from one or more ellipsoids {Q e : |e| <= 1}.

    The ellipsoids are independent *sets*: each adds its own perturbation.
    """

    forces: Matrix
    """A row for each node."""
    directions: Sparse
    """The columns of each Q, with a row for each axis of each node; none if the load is certain."""
    splits: tuple[int, ...] = ()
    """The columns at which a further set begins."""
    name: str = ""
    self_weight: float = 1.0
    """The factor on the bars' own weight, if the truss has gravity."""

    @property
    def sets(self) -> list[slice]:
        """The columns of each set."""
        ends = 0, *self.splits, self.directions.shape[1]
        return [slice(first, end) for first, end in itertools.pairwise(ends) if first < end]

    @property
    def loaded(self) -> bool:
        """Whether it has a force or a perturbation, apart from the bars' own weight."""
        return bool(self.forces.any() or self.directions.count_nonzero())

    @property
    def largest_force(self) -> float:
        """The length of the largest force on one node."""
        return float(np.linalg.norm(self.forces, axis=1).max())

    @property
    def radius(self) -> float:
        """The longest semi-axis of any of its ellipsoids."""
        return max((_semi_axis(self.directions[:, one]) for one in self.sets), default=0.0)

    @property
    def uncertain_nodes(self) -> Indices:
        """The nodes that a perturbation acts on."""
        return np.unique(self.directions.nonzero()[0] // self.forces.shape[1])


def _semi_axis(directions: Sparse) -> float:
    gram = (directions.T @ directions).tocsr()
    if gram.count_nonzero() == np.count_nonzero(gram.diagonal()):
        return float(np.sqrt(gram.diagonal().max(initial=0.0)))
    return float(np.sqrt(np.linalg.eigvalsh(gram.toarray())[-1]))


@dataclass(frozen=True, eq=False)
class Truss:
    """A truss in format 1, as arrays. Make one with ``load_truss``.

    A limit that the file does not set is infinite.
    """

    document: dict[str, Any]
    """The same truss as plain data, ready to be written as JSON."""
    name: str
    nodes: Matrix
    bars: Indices
    fixed: Mask
    youngs_modulus: Vector
    density: Vector
    group: Indices
    """For each bar, the number of the design variable that sets its area."""
    load_cases: tuple[LoadCase, ...]
    """What is checked: the file's combinations if it has any, and else its cases."""
    tension_limit: Vector
    compression_limit: Vector
    displacement_limit: Matrix
    min_volume: Vector | None
    max_volume: Vector
    areas: Vector | None
    best_known: float | None
    buckling: Buckling | None = None
    gravity: Vector | None = None
    """An acceleration. With it, half of each bar's weight acts at each of its ends."""
    node_ids: tuple[Id, ...] | None = None
    """The file's own ids, in its order; ``None`` if it counts from 0. So too for the bars."""
    bar_ids: tuple[Id, ...] | None = None
    units: Units = field(default_factory=Units)
    """The file's units. ``document`` is in those, and the arrays in their length and force."""

    def node_id(self, node: int) -> Id:
        """What the file calls a node."""
        return int(node) if self.node_ids is None else self.node_ids[node]

    def bar_id(self, bar: int) -> Id:
        """What the file calls a bar."""
        return int(bar) if self.bar_ids is None else self.bar_ids[bar]

    def case_id(self, case: int) -> Id:
        """A load case's name, or else its number."""
        return self.load_cases[case].name or int(case)

    def per_bar(self, values: Vector) -> list[float] | dict[str, float]:
        """Areas as a file holds them: in its unit, and by id if any, so that any order is safe."""
        listed: list[float] = self.units.as_typed("area", values).tolist()
        if self.bar_ids is None:
            return listed
        return dict(zip(map(str, self.bar_ids), listed, strict=True))

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return int(self.nodes.shape[1])

    @cached_property
    def spans(self) -> Matrix:
        """For each bar, the vector from its first node to its second."""
        return self.nodes[self.bars[:, 1]] - self.nodes[self.bars[:, 0]]

    @cached_property
    def lengths(self) -> Vector:
        """The length of each bar."""
        return np.linalg.norm(self.spans, axis=1)

    @property
    def redundant(self) -> bool:
        """Whether it has more bars than statics needs, so that their sizes share out the forces."""
        return len(self.bars) > (~self.fixed).sum()

    @property
    def robust(self) -> bool:
        """Whether any load is uncertain."""
        return any(case.directions.count_nonzero() for case in self.load_cases)

    @cached_property
    def weights(self) -> Sparse:
        """G: a column a bar, with the nodal forces that a unit of its volume weighs."""
        gravity = np.zeros(self.dimension) if self.gravity is None else self.gravity
        halves = np.outer(self.density / 2, gravity)
        return self._at_ends(halves, halves)

    def incidence(self, vectors: Matrix) -> Sparse:
        """A column a bar, with its vector at its second node and the opposite at its first."""
        return self._at_ends(-vectors, vectors)

    def _at_ends(self, first: Matrix, second: Matrix) -> Sparse:
        rows = self.bars[:, :, None] * self.dimension + np.arange(self.dimension)
        columns = np.broadcast_to(np.arange(len(self.bars))[:, None, None], rows.shape)
        values = np.stack([first, second], axis=1)
        shape = (self.nodes.size, len(self.bars))
        return sparse.csr_array((values.ravel(), (rows.ravel(), columns.ravel())), shape=shape)
