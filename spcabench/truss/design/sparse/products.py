"""Products with the Jacobian of a truss, at one solve with K each, and its sparse Newton system.

U holds the displacements under a basis of the load vectors, and e = B'U their strains. A step dx
changes them by dU, with K dU + Q dx = 0 and Q = B diag(e). The multipliers act on the responses
like a load, whose strains are a, and P = B diag(a). The Newton step then solves

    [  D   -P'   Q' ] [dx]   [right]
    [ -P    W    K  ] [dU] = [pull ]
    [  Q    K    0  ] [nu]   [  0  ]

where W holds the curvature of the barrier in each response. Without dx, this has the pattern of K.
The Newton matrix is positive definite exactly if as many eigenvalues are negative as U has entries.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.products import Factor, Products, System
from spcabench.truss.design.evaluation import TrussEvaluation
from spcabench.truss.design.sparse.dissection import Dissection
from spcabench.truss.design.sparse.frontal import Frontal, Layout
from spcabench.truss.mechanics.model import SIGNS, Model

_REFINEMENTS = 4
_SETTLED = 1e-4
"""A solution is refined until it changes by less than this share."""


class Pattern:
    """What the Newton systems of one truss share."""

    def __init__(self, model: Model) -> None:
        self.model, self.rank = model, model.load_basis[0].size
        self.dissection = Dissection(model.geometry, 2 * self.rank)
        self.bars = model.group.size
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

    @cached_property
    def layout(self) -> Layout:
        """The places of the matrix's entries in its fronts."""
        return Layout(self.dissection, self.ordered)


class TrussProducts(Products):
    """The derivatives at one design. Arrays by column follow ``Pattern.columns``."""

    def __init__(self, at: TrussEvaluation, pattern: Pattern) -> None:
        self.at, self.pattern, model = at, pattern, at.model
        chosen, self.mix = model.load_basis
        self.strains = self.padded(at.strains[:, chosen])
        self.worst = [
            at.worst_direction(k) @ self.mix[:, perturbed].T
            for k, (_, perturbed) in enumerate(model.cases)
        ]
        signed = self.mix[:, [main for main, _ in model.cases]].T[:, None] * SIGNS[:, None]
        slopes = np.array(self.worst)[:, None] + signed[:, :, None]
        slopes *= (pattern.gain / model.limits)[:, :, None]
        self.slopes = slopes.reshape(-1, *slopes.shape[2:])
        """Each constraint's derivatives by the basis's displacements along its column."""

    def times(self, direction: Vector) -> Vector:
        moved = self.moved(direction)[self.pattern.rows]
        return np.einsum("cjr,jr->cj", self.slopes, moved).ravel()

    def transposed(self, weights: Vector) -> Vector:
        return -_dot(self.strains, self._respond(self.load(weights)))[: self.pattern.bars]

    def system(self, weights: Vector, multipliers: Vector | None = None) -> System:
        curvature, adjoint = self._second_order(multipliers)
        weighted = self.slopes * weights.reshape(len(self.slopes), -1, 1)
        curvature[self.pattern.rows] += weighted.transpose(1, 2, 0) @ self.slopes.transpose(1, 0, 2)
        return _System(self, curvature, adjoint)

    def hessian(self, multipliers: Vector) -> Callable[[Vector], Vector]:
        curvature, adjoint = self._second_order(multipliers)

        def times(direction: Vector) -> Vector:
            moved = self.moved(direction)
            forces = np.einsum("irs,is->ir", curvature, moved)
            back = self._respond(forces - adjoint * self.padded(direction)[:, None])
            return -(_dot(adjoint, moved) + _dot(self.strains, back))[: self.pattern.bars]

        return times

    def moved(self, direction: Vector) -> Matrix:
        """By column, how a step changes the displacements of the basis."""
        return self._respond(self.strains * self.padded(-direction)[:, None])

    def load(self, weights: Vector) -> Matrix:
        """By column, the forces that weights on the constraints amount to."""
        forces = np.zeros_like(self.strains)
        by_response = weights.reshape(len(self.slopes), -1)
        forces[self.pattern.rows] = np.einsum("cjr,cj->jr", self.slopes, by_response)
        return forces

    def padded(self, by_bar: Matrix) -> Matrix:
        """An array by bar as one by column."""
        rest = np.zeros((self.at.model.displaced.size, *by_bar.shape[1:]))
        return np.concatenate([by_bar, rest])

    def _second_order(self, multipliers: Vector | None) -> tuple[Matrix, Matrix]:
        """By column, the curvature from the turning of the worst perturbations, and a."""
        pattern, model = self.pattern, self.at.model
        curvature = np.zeros((len(self.strains), pattern.rank, pattern.rank))
        if multipliers is None:
            return curvature, np.zeros_like(self.strains)
        totals = (multipliers.reshape(len(model.cases), 2, -1) / model.limits).sum(axis=1)
        for k, (_, perturbed) in enumerate(model.cases):
            if (mix := self.mix[:, perturbed]).shape[1] > 1:
                spread = np.maximum(self.at.spread[k], 1e-12 * model.limits[0])
                turning = mix @ mix.T - self.worst[k][:, :, None] * self.worst[k][:, None]
                turning *= (totals[k] * pattern.gain**2 / spread)[:, None, None]
                curvature[pattern.rows] += turning
        return curvature, self._respond(self.load(multipliers))

    def _respond(self, forces: Matrix) -> Matrix:
        return self.pattern.across @ self.at.solve(self.pattern.columns @ forces)


class _System(System):
    def __init__(self, products: TrussProducts, curvature: Matrix, adjoint: Matrix) -> None:
        self.products, self.pattern, rank = products, products.pattern, products.pattern.rank
        at, strains = products.at, products.strains
        volumes = products.padded(at.x)
        self.coupling = np.c_[-adjoint, strains]
        self.blocks = np.zeros((len(strains), 2 * rank, 2 * rank))
        self.blocks[:, :rank, :rank] = curvature
        own = np.arange(rank)
        self.blocks[:, own, own + rank] = self.blocks[:, own + rank, own] = volumes[:, None]
        # In these units, dU and nu weigh alike wherever K is all that joins them.
        price = at.objective / (volumes @ strains**2 + 1e-300)
        self.floor = np.outer(self.pattern.squares @ volumes, np.r_[price, 1 / price])

    def factor(self, diagonal: Vector) -> Factor | None:
        inverse = self.products.padded(1 / diagonal)
        lean = self.coupling * inverse[:, None]
        blocks = self.blocks - lean[:, :, None] * self.coupling[:, None]
        frontal = Frontal(self.pattern.layout, blocks, self.floor)
        if frontal.negative != self.floor.size // 2:
            return None
        return _Factor(self, frontal, inverse)


class _Factor(Factor):
    def __init__(self, system: _System, frontal: Frontal, inverse: Vector) -> None:
        self.system, self.frontal, self.inverse = system, frontal, inverse
        self._accurate = False
        """Whether a first solution needed no refinement, so that later ones go without."""

    def solve(self, right: Vector, pull: Vector | None = None, precise: bool = False) -> Vector:
        system, pattern = self.system, self.system.pattern
        forces = np.zeros_like(system.coupling)
        if pull is not None:
            forces[:, : pattern.rank] = system.products.load(pull)
        step = self.inverse * system.products.padded(right)
        sizes = system.products.padded(1 / system.products.at.x)
        for refinement in range(_REFINEMENTS + 1):
            residual = pattern.ordered @ (forces - system.coupling * step[:, None])
            moved = pattern.ordered_across @ self.frontal.solve(residual)
            change = self.inverse * _dot(system.coupling, moved)
            step -= change
            if self._accurate and not precise:
                break
            error = np.abs(change * sizes).max() / (np.abs(step * sizes).max() + 1e-300)
            if refinement and error <= _SETTLED ** (1 + precise):
                self._accurate = refinement == 1
                break
            forces -= np.einsum("irs,is->ir", system.blocks, moved)
        return step[: pattern.bars]


def _dot(first: Matrix, second: Matrix) -> Vector:
    return np.einsum("ir,ir->i", first, second)
