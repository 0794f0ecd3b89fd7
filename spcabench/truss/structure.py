"""A checked truss: geometry, material, loads and limits."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Indices, Mask, Matrix, Sparse, Vector

AXES = "xyz"


@dataclass(frozen=True, eq=False)
class LoadCase:
    """A main load f and the ellipsoid {Q e : |e| <= 1} of perturbations around it."""

    forces: Matrix
    """A row for each node."""
    directions: Sparse
    """Q, with a row for each axis of each node. It has no columns if the load is certain."""

    @property
    def largest_force(self) -> float:
        """The length of the largest force on one node."""
        return float(np.linalg.norm(self.forces, axis=1).max())

    @property
    def radius(self) -> float:
        """The ellipsoid's longest semi-axis."""
        gram = (self.directions.T @ self.directions).tocsr()
        if gram.count_nonzero() == np.count_nonzero(gram.diagonal()):
            return float(np.sqrt(gram.diagonal().max(initial=0.0)))
        return float(np.sqrt(np.linalg.eigvalsh(gram.toarray())[-1]))

    @property
    def uncertain_nodes(self) -> Indices:
        """The nodes that a perturbation acts on."""
        return np.unique(self.directions.nonzero()[0] // self.forces.shape[1])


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
    tension_limit: Vector
    compression_limit: Vector
    displacement_limit: Matrix
    min_volume: Vector | None
    max_volume: Vector
    areas: Vector | None
    best_known: float | None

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
    def robust(self) -> bool:
        """Whether any load is uncertain."""
        return any(case.directions.count_nonzero() for case in self.load_cases)

    def incidence(self, vectors: Matrix) -> Sparse:
        """A column a bar, with its vector at its second node and the opposite at its first."""
        rows = self.bars[:, :, None] * self.dimension + np.arange(self.dimension)
        columns = np.broadcast_to(np.arange(len(self.bars))[:, None, None], rows.shape)
        values = np.stack([-vectors, vectors], axis=1)
        shape = (self.nodes.size, len(self.bars))
        return sparse.csr_array((values.ravel(), (rows.ravel(), columns.ravel())), shape=shape)
