"""The load vectors and limited responses of a truss: the data of the paper's (P'_B)."""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.truss.mechanics.stiffness import Geometry
from spcabench.truss.structure import Truss

SIGNS = np.array([1.0, -1.0])


class Model:
    """Loads f and Q as columns, responses v as rows, and the design variables.

    There is one constraint for each load case, sign and response, in that order:
    ``(s v'K^-1 f + |Q'K^-1 v|) / limit - 1 <= 0``. A design variable is the mean volume of the
    bars of a group, and so simply the volume of a bar that is in no group.
    """

    def __init__(self, geometry: Geometry, nominal: bool = False) -> None:
        self.geometry = geometry
        truss: Truss = geometry.truss
        blocks = []
        self.kept_directions = []
        for case in truss.load_cases:
            directions = sparse.csr_array(case.directions)[geometry.dofs].toarray()
            kept = np.flatnonzero(directions.any(axis=0) & (not nominal))
            self.kept_directions.append(kept)
            blocks.append(np.c_[case.forces.ravel()[geometry.dofs], directions[:, kept]])
        self.loads = np.asfortranarray(np.hstack(blocks))
        ends = np.cumsum([block.shape[1] for block in blocks])
        self.cases = [
            (int(end) - block.shape[1], slice(int(end) - block.shape[1] + 1, int(end)))
            for block, end in zip(blocks, ends, strict=True)
        ]
        """For each load case, the column of f and the columns of Q."""

        moves = np.diff(geometry.rows.indptr) > 0
        self.stressed = np.flatnonzero(np.isfinite(truss.tension_limit) & moves)
        sway = truss.displacement_limit.ravel()[geometry.dofs]
        self.displaced = np.flatnonzero(np.isfinite(sway))
        self.root_modulus = np.sqrt(truss.youngs_modulus)
        self.limits = np.array(
            [
                np.r_[limit[self.stressed], sway[self.displaced]]
                for limit in (truss.tension_limit, truss.compression_limit)
            ]
        )

        self.group = truss.group
        self.variables = int(self.group.max()) + 1
        self.grouped = self.variables < self.group.size
        self.mean_length = np.bincount(self.group, truss.lengths) / np.bincount(self.group)
        self.share = truss.lengths / self.mean_length[self.group]
        self.members = sparse.csr_array(
            (np.ones(self.group.size), (self.group, np.arange(self.group.size)))
        )
        self._shares = sparse.csr_array(self.members * self.share)
        self.cost = np.bincount(self.group, truss.density * self.share)

    @cached_property
    def dense_columns(self) -> Matrix:
        """B, followed by a unit vector for each limited displacement."""
        units = np.zeros((self.geometry.size, self.displaced.size))
        units[self.displaced, np.arange(self.displaced.size)] = 1.0
        return np.asfortranarray(np.hstack([self.geometry.columns.toarray(), units]))

    @cached_property
    def load_basis(self) -> tuple[Indices, Matrix]:
        """Columns that span the loads, and the matrix T with ``loads = loads[:, columns] @ T``.

        A ball around a force already spans that force, and load cases often share their ball.
        """
        units = self.loads / (np.linalg.norm(self.loads, axis=0) + 1e-300)
        units[:, [main for main, _ in self.cases]] *= 2  # Main loads are chosen first.
        triangle, order = linalg.qr(units, mode="r", pivoting=True)
        chosen = np.sort(order[: max(1, np.count_nonzero(np.abs(triangle.diagonal()) > 1e-13))])
        sizes = np.linalg.norm(self.loads[:, chosen], axis=0) + 1e-300
        mix = np.linalg.lstsq(self.loads[:, chosen] / sizes, self.loads)[0]
        mix[np.abs(mix) < 1e-14 * np.abs(mix).max(axis=0)] = 0.0
        mix /= sizes[:, None]
        mix[:, chosen] = np.eye(chosen.size)
        return chosen, mix

    def volumes(self, x: Vector) -> Vector:
        """The volume of each bar."""
        return x[self.group] * self.share if self.grouped else x

    def per_variable(self, derivatives: Matrix) -> Matrix:
        """Turn derivatives by bar volume, along the last axis, into ones by design variable."""
        return (self._shares @ derivatives.T).T if self.grouped else derivatives

    def responses(self, displacements: Matrix, strains: Matrix) -> Matrix:
        """The limited stresses and displacements, a column for each load vector."""
        stresses = self.root_modulus[self.stressed, None] * strains[self.stressed]
        return np.concatenate([stresses, displacements[self.displaced]])

    def spread(self, responses: Matrix) -> Matrix:
        """For each load case, the most that a perturbation adds to each response, (15)-(16)."""
        squares = responses * responses
        return np.sqrt([squares[:, perturbed].sum(axis=1) for _, perturbed in self.cases])

    def constraints(self, main: Matrix, spread: Matrix) -> Vector:
        """Constraint values from the main responses, indexed by sign, response and load vector."""
        by_case = main[:, :, [column for column, _ in self.cases]].transpose(2, 0, 1)
        return ((by_case + spread[:, None]) / self.limits).ravel() - 1.0
