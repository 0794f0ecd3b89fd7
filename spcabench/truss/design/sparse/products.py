"""Products with the Jacobian and the Hessian of a truss, at one or two solves with K each.

U holds the displacements under a basis of the load vectors, and e = B'U their strains. A step dx
changes them by dU, with K dU + B diag(e) dx = 0. Weights on the constraints act on the responses
like a load, and the strains under that load are the adjoint strains a.
"""

from collections.abc import Callable

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.products import Products, System
from spcabench.truss.design.evaluation import TrussEvaluation
from spcabench.truss.design.sparse.system import Pattern, TrussSystem
from spcabench.truss.mechanics.model import SIGNS


class TrussProducts(Products):
    """The derivatives at one design. Arrays by column follow ``Pattern.columns``."""

    def __init__(self, at: TrussEvaluation, pattern: Pattern) -> None:
        self.at, self.pattern, model = at, pattern, at.model
        chosen, self.mix = model.load_basis
        self.strains = pattern.padded(at.strains[:, chosen])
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
        return -self.pattern.by_variable(np.vecdot(self.strains, self._respond(self.load(weights))))

    def system(self, weights: Vector, multipliers: Vector | None = None) -> System:
        curvature, adjoint = self._second_order(multipliers)
        weighted = self.slopes * weights.reshape(len(self.slopes), -1, 1)
        curvature[self.pattern.rows] += weighted.transpose(1, 2, 0) @ self.slopes.transpose(1, 0, 2)
        return TrussSystem(self.pattern, self.at, self.strains, adjoint, curvature, self.load)

    def hessian(self, multipliers: Vector) -> Callable[[Vector], Vector]:
        curvature, adjoint = self._second_order(multipliers)

        def times(direction: Vector) -> Vector:
            moved = self.moved(direction)
            forces = np.einsum("irs,is->ir", curvature, moved)
            back = self._respond(forces - adjoint * self.pattern.by_column(direction)[:, None])
            return -self.pattern.by_variable(
                np.vecdot(adjoint, moved) + np.vecdot(self.strains, back)
            )

        return times

    def moved(self, direction: Vector) -> Matrix:
        """By column, how a step changes the displacements of the basis."""
        return self._respond(self.strains * self.pattern.by_column(-direction)[:, None])

    def load(self, weights: Vector) -> Matrix:
        """By column, the forces that weights on the constraints amount to."""
        forces = np.zeros_like(self.strains)
        by_response = weights.reshape(len(self.slopes), -1)
        forces[self.pattern.rows] = np.einsum("cjr,cj->jr", self.slopes, by_response)
        return forces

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
