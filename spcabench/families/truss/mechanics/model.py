"""The load vectors and limited responses of a truss: the data of the paper's (P'_B)."""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from spcabench.core.arrays import Indices, Matrix, Sparse, Vector
from spcabench.families.truss.mechanics.sides import Sides
from spcabench.families.truss.mechanics.stiffness import Geometry
from spcabench.families.truss.structure import Truss


class Model:
    """Loads f and Q as columns, responses v as rows, and the design variables.

    A response r = v'K^-1 q has a *reach* on either side: s r under the main load, plus the
    *spread*, which is the sum over the independent sets of |Q'K^-1 v|. Self-weight makes the main
    load q = f + w G x. A design variable is the mean volume of the bars of a group, and so simply
    the volume of a bar that is in no group.
    """

    def __init__(self, geometry: Geometry, nominal: bool = False) -> None:
        self.geometry = geometry
        truss: Truss = geometry.truss
        self._read_loads(truss, nominal)

        moves = np.diff(geometry.rows.indptr) > 0
        limited = np.isfinite(truss.tension_limit) | (truss.buckling is not None)
        self.stressed = np.flatnonzero(limited & moves)
        sway = truss.displacement_limit.ravel()[geometry.dofs]
        self.displaced = np.flatnonzero(np.isfinite(sway))
        self.root_modulus = np.sqrt(truss.youngs_modulus)
        self.limits = np.array(
            [
                np.r_[limit[self.stressed], sway[self.displaced]]
                for limit in (truss.tension_limit, truss.compression_limit)
            ]
        )
        """By sign and response. A bar that only buckling limits has infinite ones."""
        self.euler: Vector | None = None
        """For each stressed bar, c of its buckling limit: compressive stress <= c volume."""
        if truss.buckling is not None and self.stressed.size:
            per_area = truss.buckling.stress_per_area(truss.youngs_modulus, truss.lengths)
            self.euler = (per_area / truss.lengths)[self.stressed]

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

    def _read_loads(self, truss: Truss, nominal: bool) -> None:
        dofs, blocks, main = self.geometry.dofs, [], 0
        self.kept_directions = []
        self.cases: list[tuple[int, slice]] = []
        """For each load case, the column of f and the columns of its perturbations."""
        self.sets: list[list[slice]] = []
        """For each load case, the columns of each independent set."""
        for case in truss.load_cases:
            directions = sparse.csr_array(case.directions)[dofs].toarray()
            kept = np.flatnonzero(directions.any(axis=0) & (not nominal))
            self.kept_directions.append(kept)
            blocks.append(np.c_[case.forces.ravel()[dofs], directions[:, kept]])
            self.cases.append((main, slice(main + 1, main + 1 + kept.size)))
            ends = [main + 1 + np.searchsorted(kept, [one.start, one.stop]) for one in case.sets]
            self.sets.append([slice(int(first), int(end)) for first, end in ends if first < end])
            main += 1 + kept.size
        self.loads = np.asfortranarray(np.hstack(blocks))
        """Without the self-weight."""
        self.mains = [main for main, _ in self.cases]
        self.weight_factor = np.zeros(main)
        """For each load vector, w: how many times it holds the self-weight."""
        self.weights: Sparse | None = None
        """G on the free axes, or ``None`` if the bars weigh on none of them."""
        factors = [case.self_weight for case in truss.load_cases]
        if truss.gravity is not None and any(factors) and truss.weights[dofs].count_nonzero():
            self.weights = sparse.csr_array(truss.weights[dofs])
            self.weights.eliminate_zeros()
            self.weight_factor[self.mains] = factors

    @property
    def homogeneous(self) -> bool:
        """Whether every response over its limit has degree -1 in the volumes."""
        return self.weights is None and self.euler is None

    def loads_at(self, volumes: Vector) -> Matrix:
        """The load vectors with the weight of bars that have these volumes."""
        if self.weights is None:
            return self.loads
        return self.loads + np.outer(self.weights @ volumes, self.weight_factor)

    @cached_property
    def sides(self) -> Sides:
        """The list of the constraints."""
        typical = np.zeros(0)
        if self.euler is not None:  # The stress at which a bar buckles under the largest force.
            lengths = self.geometry.truss.lengths[self.stressed]
            force = np.abs(self.loads).max()
            if self.weights is not None:  # Or else under the weight of one that just bears its own.
                pull = np.abs(self.weight_factor).max() * abs(self.weights).max()
                force = force or (pull**2 * lengths / self.euler).max()
            typical = np.sqrt((force or 1.0) * self.euler * lengths)
        return Sides(len(self.cases), self.limits, self.stressed, self.euler, typical)

    @cached_property
    def dense_weights(self) -> Matrix:
        """G as a dense matrix."""
        assert self.weights is not None
        return self.weights.toarray(order="F")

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
        The self-weight counts as a further axis, so T holds for all volumes.
        """
        loads = self.loads
        if self.weights is not None:
            loads = np.vstack([loads, self.weight_factor * (np.abs(loads).max() or 1.0)])
        units = loads / (np.linalg.norm(loads, axis=0) + 1e-300)
        units[:, self.mains] *= 2  # Main loads are chosen first.
        triangle, order = linalg.qr(units, mode="r", pivoting=True)
        chosen = np.sort(order[: max(1, np.count_nonzero(np.abs(triangle.diagonal()) > 1e-13))])
        sizes = np.linalg.norm(loads[:, chosen], axis=0) + 1e-300
        mix = np.linalg.lstsq(loads[:, chosen] / sizes, loads)[0]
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

    def spread(self, responses: Matrix, blur: Matrix | None = None) -> Matrix:
        """For each load case, the most that a perturbation adds to each response, (15)-(16).

        A ``blur`` b, by load case and response, turns each norm |s| into sqrt(|s|^2 + b^2).
        """
        squares, spread = responses * responses, np.zeros((len(self.sets), len(responses)))
        for case, sets in enumerate(self.sets):
            for one in sets:
                total = squares[:, one].sum(axis=1)
                spread[case] += np.sqrt(total if blur is None else total + blur[case] ** 2)
        return spread

    def worst_directions(self, responses: Matrix, blur: Matrix | None = None) -> Matrix:
        """By response and load vector, the unit vector e of (15) in each set, side by side.

        It is zero for a main load, and where no perturbation of the set matters. It is the
        gradient of the spread, so a ``blur`` shortens it.
        """
        directions = np.zeros(responses.shape)
        for case, sets in enumerate(self.sets):
            for one in sets:
                part = responses[:, one]
                total = np.vecdot(part, part)
                norms = np.sqrt(total if blur is None else total + blur[case] ** 2)
                directions[:, one] = part / (norms[:, None] + 1e-300)
        return directions

    def constraints(self, main: Matrix, spread: Matrix, volumes: Vector) -> Vector:
        """Constraint values from the main responses, indexed by sign, response and load vector."""
        by_case = main[:, :, self.mains].transpose(2, 0, 1)
        return self.sides.constraints(by_case + spread[:, None], volumes)
