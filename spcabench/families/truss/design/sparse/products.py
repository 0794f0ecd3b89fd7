"""Products with the Jacobian and the Hessian of a truss, at one or two solves with K each.

U holds the displacements under a basis of the load vectors, and e = B'U their strains. A step dx
changes them by dU, with K dU + Q dx = 0, where Q is B diag(e) less the self-weight's G w'. Weights
on the constraints act on the responses like a load, and the strains under that load are the adjoint
strains a.
"""

from collections.abc import Callable

import numpy as np

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.counting import GRADIENT, HESSIAN, note
from spcabench.core.products import Products, System
from spcabench.families.truss.design.evaluation import TrussEvaluation
from spcabench.families.truss.design.sparse.system import Pattern, TrussSystem
from spcabench.families.truss.mechanics.sides import EULER


class TrussProducts(Products):
    """The derivatives at one design. Arrays by column follow ``Pattern.columns``."""

    def __init__(self, at: TrussEvaluation, pattern: Pattern) -> None:
        note(GRADIENT, at.x)
        self.at, self.pattern, model = at, pattern, at.model
        chosen, self.mix = model.load_basis
        self.strains = pattern.padded(at.strains[:, chosen])
        self.sides = sides = model.sides
        worst = [at.worst_directions[:, part] @ self.mix[:, part].T for _, part in model.cases]
        signed = self.mix[:, model.mains].T[:, None] * sides.signs[:, None]
        slopes = np.array(worst)[:, None] + signed[:, :, None]
        slopes *= (pattern.gain / sides.units)[:, :, None]
        self.slopes = slopes.reshape(-1, *slopes.shape[2:])
        """By case and side, then response: the derivatives by the basis's displacements."""

    def times(self, direction: Vector) -> Vector:
        return self.changes(self.moved(direction), direction)

    def changes(self, moved: Matrix, direction: Vector) -> Vector:
        """J d, from what ``moved`` gives for d."""
        moved, sides = moved[self.pattern.rows], self.sides
        changes = np.einsum("cjr,jr->cj", self.slopes, moved).reshape(sides.shape)
        if sides.rates is not None:
            grown = self.at.model.volumes(direction)[sides.bars]
            changes[:, EULER, : grown.size] -= sides.rates * grown
        return sides.listed(changes)

    def transposed(self, weights: Vector) -> Vector:
        return self.through_responses(weights) + self.direct(weights)

    def through_responses(self, weights: Vector) -> Vector:
        """The part of J' w that comes from the responses."""
        return -self.pattern.by_variable(self._against(self._displace(self.load(weights))))

    def direct(self, weights: Vector) -> Vector | float:
        """The rest of J' w, which comes from the growth of Euler's limits."""
        if (rates := self.sides.rates) is None:
            return 0.0
        return -self.pattern.by_variable(self._by_bar(rates * self._of_euler(weights).sum(axis=0)))

    def system(self, weights: Vector, multipliers: Vector | None = None) -> System:
        return self._system(weights, *self._second_order(multipliers), 0.0)

    def convex_system(self, weights: Vector, curvature: Matrix, diagonal: Vector) -> System:
        """The Newton matrix whose Hessian has a block in dU for each column, and a diagonal."""
        return self._system(weights, curvature, np.zeros_like(self.strains), diagonal)

    def _system(
        self, weights: Vector, curvature: Matrix, adjoint: Matrix, stiffening: Vector | float
    ) -> System:
        model = self.at.model
        weighted = self.slopes * self.sides.placed(weights).reshape(len(self.slopes), -1, 1)
        curvature[self.pattern.rows] += weighted.transpose(1, 2, 0) @ self.slopes.transpose(1, 0, 2)
        if (rates := self.sides.rates) is not None:
            of_euler = weighted.reshape(*self.sides.shape, -1)[:, EULER, : rates.size]
            adjoint[self.sides.bars] += rates[:, None] * of_euler.sum(axis=0)
            by_bar = self._by_bar(rates**2 * self._of_euler(weights).sum(axis=0))
            stiffening = stiffening + np.bincount(model.group, by_bar * model.share**2)
        parts = self.strains, adjoint, curvature, self.load, self.direct, stiffening
        return TrussSystem(self.pattern, self.at, *parts)

    def hessian(self, multipliers: Vector) -> Callable[[Vector], Vector]:
        curvature, adjoint = self._second_order(multipliers)

        def times(direction: Vector) -> Vector:
            moved = self.moved(direction)
            forces = np.einsum("irs,is->ir", curvature, moved)
            back = self._displace(forces - adjoint * self.pattern.by_column(direction)[:, None])
            return -self.pattern.by_variable(np.vecdot(adjoint, moved) + self._against(back))

        return times

    def concavity(self, multipliers: Vector) -> Vector:
        """It suffices unless there is self-weight, and it vanishes in a bar where a = t e.

        For each load and any t > 0, the Hessian's 2 (a dx)' S (e dx) is at least -v' S v / (2 t)
        with v = (a - t e) dx. And S = B'K^-1 B is at most diag(1 / x).
        """
        model, bars = self.at.model, self.pattern.bars
        adjoint = (self.pattern.across @ self._displace(self.load(multipliers)))[:bars]
        strains, volumes = self.strains[:bars], self.at.volumes
        t = np.sqrt((volumes @ adjoint**2 + 1e-150) / (volumes @ strains**2 + 1e-150))
        by_bar = (adjoint - t * strains) ** 2 @ (0.5 / t) / volumes
        return np.bincount(model.group, by_bar * model.share**2)

    def moved(self, direction: Vector) -> Matrix:
        """By column, how a step changes the displacements of the basis."""
        return self.pattern.across @ self.at.solve(-self.unbalanced(direction))

    def unbalanced(self, direction: Vector) -> Matrix:
        """Q dx: the nodal forces that a step leaves unbalanced at the old displacements."""
        pattern, step = self.pattern, self.pattern.by_column(direction)
        forces = pattern.columns @ (self.strains * step[:, None])
        if pattern.weights is not None:
            forces -= np.outer(pattern.weights @ step, pattern.carried)
        return forces

    def load(self, weights: Vector) -> Matrix:
        """By column, the forces that weights on the constraints amount to."""
        forces = np.zeros_like(self.strains)
        by_response = self.sides.placed(weights).reshape(len(self.slopes), -1)
        forces[self.pattern.rows] = np.einsum("cjr,cj->jr", self.slopes, by_response)
        return forces

    def _second_order(self, multipliers: Vector | None) -> tuple[Matrix, Matrix]:
        """By column, the curvature from the turning of the worst perturbations, and a."""
        pattern, at = self.pattern, self.at
        curvature = np.zeros((len(self.strains), pattern.rank, pattern.rank))
        if multipliers is None:
            return curvature, np.zeros_like(self.strains)
        note(HESSIAN, at.x)
        totals = (self.sides.placed(multipliers) / self.sides.units).sum(axis=1)
        for case, columns in at.curved_sets():
            mix = self.mix[:, columns]
            worst = at.worst_directions[:, columns] @ mix.T
            turning = mix @ mix.T - worst[:, :, None] * worst[:, None]
            turning *= (at.turning(case, columns, totals[case]) * pattern.gain**2)[:, None, None]
            curvature[pattern.rows] += turning
        return curvature, pattern.across @ self._displace(self.load(multipliers))

    def _displace(self, forces: Matrix) -> Matrix:
        return self.at.solve(self.pattern.columns @ forces)

    def _against(self, displacements: Matrix) -> Vector:
        """Q' times displacements of the basis, by column."""
        pattern = self.pattern
        work = np.vecdot(self.strains, pattern.across @ displacements)
        if pattern.weights is not None:
            work -= (displacements @ pattern.carried) @ pattern.weights
        return work

    def _of_euler(self, values: Vector) -> Matrix:
        """By load case and stressed bar, the values that belong to Euler's limits."""
        return self.sides.placed(values)[:, EULER, : self.sides.bars.size]

    def _by_bar(self, of_stressed: Vector) -> Vector:
        return np.bincount(self.sides.bars, of_stressed, self.pattern.bars)
