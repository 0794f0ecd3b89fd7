"""The majorant ``separable`` of ``design.terms``, from solves with K and sums of squares."""

import copy

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.errors import Unsupported
from spcabench.core.evaluation import Evaluation
from spcabench.core.majorant import Majorant
from spcabench.core.programs.subproblem import Subproblem
from spcabench.families.truss.design.sparse.products import TrussProducts
from spcabench.families.truss.design.sparse.selected_inverse import Blocks, SelectedInverse
from spcabench.families.truss.design.terms import tightest_ratio
from spcabench.families.truss.mechanics.sides import SIGNS
from spcabench.families.truss.mechanics.stiffness import Singular, Stiffness


class SparseMajorant(Majorant):
    """It bounds s r by its linear model plus (lambda sum a^2 phi + sum b^2 phi / lambda) / 4."""

    def __init__(self, products: TrussProducts, blocks: Blocks) -> None:
        self.products, self.pattern, self.at = products, products.pattern, products.at
        self.volumes = self.at.model.volumes(self.at.x)
        self._inverse = SelectedInverse(blocks, self.pattern.padded(self.volumes))
        compliances = self._inverse.compliances()[self.pattern.rows] * self.pattern.gain**2
        self._norms = self.volumes @ self.at.strains**2 + 1e-300, compliances + 1e-300
        """|a|^2 and |b|^2."""
        self._balanced = np.sqrt(self._norms[1])[:, None] / np.sqrt(self._norms[0])
        self.ratio = self._balanced
        """Lambda, for each response and load vector."""

    def evaluate(self, x: Vector) -> Evaluation:
        at, products, model = self.at, self.products, self.at.model
        if not (t := x / at.x).min() > 0:
            return _Values(x, float(model.cost @ x), np.full(at.constraints.size, np.inf))
        phi = (t - 1) ** 2 / t
        step, gaps = self._terms(x, phi)
        moved = products.moved(step)[self.pattern.rows]
        linear = at.responses + self.pattern.gain[:, None] * moved @ products.mix
        bounds = SIGNS[:, None, None] * linear + gaps
        constraints = model.constraints(bounds, model.spread(bounds.max(axis=0)), model.volumes(x))
        return _Values(x, float(model.cost @ x), constraints)

    def adapted(self, earlier: Vector) -> Majorant:
        other = copy.copy(self)
        of_loads, of_responses = self._gaps(np.log(self.at.x / earlier) ** 2)
        gaps = np.r_[of_loads / self._norms[0], of_responses / self._norms[1]]
        other.ratio = self._balanced * tightest_ratio(gaps, of_loads.size)
        return other

    def curvature(self, multipliers: Vector) -> Vector:
        squares = self._squares(multipliers) / 2 - self.products.through_responses(multipliers)
        return self.at.x * np.maximum(squares, 0.0)

    def _squares(self, multipliers: Vector) -> Vector:
        """By variable, lambda a^2 + b^2 / lambda, as the multipliers count them."""
        at, pattern = self.at, self.pattern
        counts: Matrix = at.shares(multipliers)[1]
        weights = np.zeros(pattern.across.shape[0])
        weights[pattern.rows] = (counts / self.ratio).sum(axis=1) * pattern.gain**2
        squares = at.strains**2 @ (counts * self.ratio).sum(axis=0)
        squares += self._inverse.squares(weights)[: pattern.bars]
        return pattern.by_variable(squares)

    def conic(self, rows: Indices | None = None) -> Subproblem:
        raise Unsupported("the sparse form of the majorant has no cone program")

    def _terms(self, x: Vector, phi: Vector) -> tuple[Vector, Matrix]:
        """The step that the linear models take, and the gaps by response and load vector."""
        of_loads, of_responses = self._gaps(phi)
        gaps = (self.ratio * of_loads + of_responses[:, None] / self.ratio) / 4
        return self.at.x * (x / self.at.x - 1 - phi / 2), gaps

    def _gaps(self, phi: Vector) -> tuple[Vector, Vector]:
        """The sums of a^2 phi and of b^2 phi."""
        weights, pattern = self.at.model.volumes(self.at.x * phi), self.pattern
        squares = self._inverse.squares(pattern.padded(weights))
        return weights @ self.at.strains**2, squares[pattern.rows] * pattern.gain**2


class HeavyMajorant(SparseMajorant):
    """Under self-weight: ``balanced``, with the gap of each response raised to sum b^2 phi.

    The loads keep their exact gaps, which take one factorisation of K(x).
    """

    def curvature(self, multipliers: Vector) -> Vector:
        return self.at.x * self._squares(multipliers)

    def _terms(self, x: Vector, phi: Vector) -> tuple[Vector, Matrix]:
        model, step = self.at.model, x - self.at.x
        unbalanced = self.products.unbalanced(step) @ self.products.mix
        try:
            moved = Stiffness(model.geometry, model.volumes(x)).solve(unbalanced)
        except Singular:
            return step, np.full(self.ratio.shape, np.inf)
        of_loads, of_responses = np.vecdot(unbalanced.T, moved.T), self._gaps(phi)[1]
        return step, (self.ratio * of_loads + of_responses[:, None] / self.ratio) / 2


class _Values(Evaluation):
    def __init__(self, x: Vector, objective: float, constraints: Vector) -> None:
        self.x, self.objective, self.constraints = x, objective, constraints

    def gradient(self) -> Vector:
        raise Unsupported("the sparse form of the majorant has no slopes")

    jacobian = gradient
