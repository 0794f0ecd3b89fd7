"""The sparse Newton system of a truss, in the notation of ``products``.

With Q = B diag(e) and P = B diag(a), the step solves

    [  D   -P'   Q' ] [dx]   [right]
    [ -P    W    K  ] [dU] = [pull ]
    [  Q    K    0  ] [nu]   [  0  ]

where W holds the curvature of the barrier in each response. Without dx, this has the pattern of K.
The Newton matrix is positive definite exactly if as many eigenvalues are negative as U has entries.
A group of bars would join distant nodes, so groups are held still at first, and then solved for
in a dense system of their own.

Euler's limit depends on its own bar directly, which adds to D and to P. Self-weight takes G w' from
Q, where w has the factors of the basis, so that each bar has a second column.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.products import Factor, System
from spcabench.families.truss.design.evaluation import TrussEvaluation
from spcabench.families.truss.design.sparse.dissection import Dissection
from spcabench.families.truss.design.sparse.frontal import Frontal, Layout
from spcabench.families.truss.design.sparse.workspace import Workspace
from spcabench.families.truss.mechanics.model import Model

_REFINEMENTS = 4
_SETTLED = 1e-4
"""A solution is refined until it changes by less than this share, or its square if precise."""


class Pattern:
    """What the Newton systems of one truss share."""

    def __init__(self, model: Model) -> None:
        self.model, self.rank = model, model.load_basis[0].size
        self.dissection = Dissection(model.geometry, 2 * self.rank)
        self.bars = model.group.size
        self.counts = np.bincount(model.group)
        self.alone = self.counts == 1
        """Which design variables are a single bar."""
        self.rows = np.r_[model.stressed, self.bars + np.arange(model.displaced.size)]
        self.gain = np.r_[model.root_modulus[model.stressed], np.ones(model.displaced.size)]
        """Response j is ``gain[j]`` times the displacements along column ``rows[j]``."""
        units = sparse.eye_array(model.geometry.size, format="csc")[:, model.displaced]
        self.columns = sparse.hstack([model.geometry.columns, units], format="csr")
        """B, followed by a unit vector for each limited displacement."""
        self.across = sparse.csr_array(self.columns.T)
        self.ordered = self.columns[self.dissection.order]
        """The same in the order of elimination."""
        self.ordered_across = sparse.csr_array(self.ordered.T)
        self.squares = self.ordered * self.ordered
        self.weights = self.ordered_weights = None
        """G, with as many columns."""
        self.carried = model.weight_factor[model.load_basis[0]]
        if model.weights is not None:
            self.weights = sparse.hstack([model.weights, 0 * units], format="csr")
            self.weights.eliminate_zeros()
            self.ordered_weights = self.weights[self.dissection.order]

    @cached_property
    def layout(self) -> Layout:
        """The places of the matrix's entries in its fronts."""
        return Layout(self.dissection, self.ordered, self.ordered_weights)

    def memory(self) -> float:
        """About how many bytes a run and its check take at their peak."""
        model, geometry = self.model, self.model.geometry
        entries = self.bars * geometry.truss.dimension**2  # Of K, at most.
        columns = self.bars * (1 if model.weights is None else 3)
        numbers = (
            Workspace(self.dissection).size,
            5 * geometry.size * geometry.width,  # The factors of K at the points in use.
            80 * entries,  # Indices, in the strategy's copy of the truss and in the check's.
            (3 * columns + entries) * (2 * self.rank) ** 2,  # The blocks, and their sums.
            model.sides.rows.size * (25 + 2 * self.rank),
            20 * self.bars * model.loads.shape[1],
            np.count_nonzero(~self.alone) * (self.bars + self.alone.size),
        )
        return 8.0 * sum(numbers)

    def padded(self, by_bar: Matrix) -> Matrix:
        """An array by bar as one by column."""
        return np.concatenate([by_bar, np.zeros((self.model.displaced.size, *by_bar.shape[1:]))])

    def by_column(self, x: Vector) -> Vector:
        """The volumes that design variables give, or the change that a step makes in them."""
        return self.padded(self.model.volumes(x))

    def by_variable(self, derivatives: Vector) -> Vector:
        """Derivatives by the volume of each column, as ones by design variable."""
        return self.model.per_variable(derivatives[: self.bars])


class TrussSystem(System):
    """The matrix as one block for each column.

    ``load`` turns a pull into forces by column, and ``direct`` into its slopes in the variables
    themselves. ``stiffening`` is what Euler's limits add to the diagonal.
    """

    def __init__(
        self,
        pattern: Pattern,
        at: TrussEvaluation,
        strains: Matrix,
        adjoint: Matrix,
        curvature: Matrix,
        load: Callable[[Vector], Matrix],
        direct: Callable[[Vector], Vector | float],
        stiffening: Vector | float,
    ) -> None:
        self.pattern, self.load, rank = pattern, load, pattern.rank
        self.direct, self.stiffening = direct, stiffening
        self.sinking = np.r_[np.zeros(rank), -pattern.carried]
        """The coupling of each bar's second column."""
        volumes, self.sizes = pattern.by_column(at.x), pattern.padded(1 / at.model.volumes(at.x))
        self.coupling = np.c_[-adjoint, strains]
        self.blocks = np.zeros((len(strains), 2 * rank, 2 * rank))
        self.blocks[:, :rank, :rank] = curvature
        own = np.arange(rank)
        self.blocks[:, own, own + rank] = self.blocks[:, own + rank, own] = volumes[:, None]
        # In these units, dU and nu weigh alike wherever K is all that joins them.
        price = at.objective / (volumes @ strains**2 + 1e-300)
        self.floor = np.outer(pattern.squares @ volumes, np.r_[price, 1 / price])

    def factor(self, diagonal: Vector) -> Factor | None:
        pattern, diagonal = self.pattern, diagonal + self.stiffening
        inverse = pattern.by_column(pattern.alone / diagonal)
        lean = self.coupling * inverse[:, None]
        blocks = self.blocks - lean[:, :, None] * self.coupling[:, None]
        if pattern.weights is not None:
            mixed = -lean[:, :, None] * self.sinking
            own = -inverse[:, None, None] * np.outer(self.sinking, self.sinking)
            blocks = np.concatenate([blocks, mixed, mixed.mT, own])
        frontal = Frontal(pattern.layout, blocks, self.floor)
        if frontal.negative != self.floor.size // 2:
            return None
        factor = _Factor(self, frontal, inverse)
        return factor if factor.release_groups(diagonal) else None


class _Factor(Factor):
    def __init__(self, system: TrussSystem, frontal: Frontal, inverse: Vector) -> None:
        self.system, self.pattern = system, system.pattern
        self.frontal, self.inverse = frontal, inverse
        self._accurate = False
        """Whether a first solution needed no refinement, so that later ones go without."""

    def release_groups(self, diagonal: Vector) -> bool:
        """Factorise the groups' own system, and say whether it is positive definite."""
        pattern = self.pattern
        self._groups = groups = np.flatnonzero(~pattern.alone & np.isfinite(diagonal))
        if not groups.size:
            return True
        self._steps, matrix = np.empty((groups.size, self.inverse.size)), np.diag(diagonal[groups])
        for k, group in enumerate(groups):
            unit = pattern.by_column(1.0 * (np.arange(diagonal.size) == group))
            self._steps[k], reaction = self._held(unit, np.zeros_like(self.system.coupling), True)
            matrix[k] += pattern.by_variable(reaction)[groups]
        self._triangle, failed = lapack.dpotrf(matrix)
        return not failed and bool(np.isfinite(self._triangle).all())

    def solve(self, right: Vector, pull: Vector | None = None, precise: bool = False) -> Vector:
        pattern, groups = self.pattern, self._groups
        forces = np.zeros_like(self.system.coupling)
        if pull is not None:
            forces[:, : pattern.rank] = self.system.load(pull)
            right = right + self.system.direct(pull)
        step = self.inverse * pattern.by_column(right)
        step, reaction = self._held(step, forces, precise or groups.size > 0)
        if groups.size:
            unbalanced = (right - pattern.by_variable(reaction))[groups]
            step += lapack.dpotrs(self._triangle, unbalanced)[0] @ self._steps
        if not pattern.model.grouped:
            return step[: pattern.bars]
        return np.bincount(pattern.model.group, step[: pattern.bars]) / pattern.counts

    def _held(self, step: Vector, forces: Matrix, precise: bool) -> tuple[Vector, Vector]:
        """Complete a step in which the groups move as given; also, what resists it, by column."""
        system, pattern = self.system, self.pattern
        reaction = np.zeros(step.size)
        for refinement in range(_REFINEMENTS + 1):
            residual = pattern.ordered @ (forces - system.coupling * step[:, None])
            if (weights := pattern.ordered_weights) is not None:
                residual -= np.outer(weights @ step, system.sinking)
            solved = self.frontal.solve(residual)
            resisted = np.vecdot(system.coupling, moved := pattern.ordered_across @ solved)
            if weights is not None:
                resisted += (solved @ system.sinking) @ weights
            reaction += resisted
            step = step - (change := self.inverse * resisted)
            if self._accurate and not precise:
                break
            error, size = (np.abs(part * system.sizes).max() for part in (change, step))
            if refinement and error <= _SETTLED ** (1 + precise) * size:
                self._accurate = refinement == 1
                break
            forces = forces - np.einsum("irs,is->ir", system.blocks, moved)
        return step, reaction
