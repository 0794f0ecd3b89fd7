"""The majorant ``separable`` of ``design.terms``, from solves with K and sums of squares."""

import copy

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.errors import Unsupported
from spcabench.core.problem import Evaluation, Majorant
from spcabench.core.programs.conic import Subproblem
from spcabench.truss.design.sparse.products import TrussProducts
from spcabench.truss.design.sparse.sandwich import Blocks, Sandwich
from spcabench.truss.design.terms import tightest_ratio
from spcabench.truss.mechanics.model import SIGNS


class SparseMajorant(Majorant):
    """It bounds s r by its linear model plus (lambda sum a^2 phi + sum b^2 phi / lambda) / 4."""

    def __init__(self, products: TrussProducts, blocks: Blocks) -> None:
        self.products, self.pattern, self.at = products, products.pattern, products.at
        self.volumes = self.at.model.volumes(self.at.x)
        self._sandwich = Sandwich(blocks, self.pattern.padded(self.volumes))
        compliances = self._sandwich.compliances()[self.pattern.rows] * self.pattern.gain**2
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
        moved = products.moved(at.x * (t - 1 - phi / 2))[self.pattern.rows]
        linear = at.responses + self.pattern.gain[:, None] * moved @ products.mix
        of_loads, of_responses = self._gaps(phi)
        gaps = (self.ratio * of_loads + of_responses[:, None] / self.ratio) / 4
        bounds = SIGNS[:, None, None] * linear + gaps
        constraints = model.constraints(bounds, model.spread(bounds.max(axis=0)))
        return _Values(x, float(model.cost @ x), constraints)

    def adapted(self, earlier: Vector) -> Majorant:
        other = copy.copy(self)
        of_loads, of_responses = self._gaps(np.log(self.at.x / earlier) ** 2)
        gaps = np.r_[of_loads / self._norms[0], of_responses / self._norms[1]]
        other.ratio = self._balanced * tightest_ratio(gaps, of_loads.size)
        return other

    def curvature(self, multipliers: Vector) -> Vector:
        at, pattern = self.at, self.pattern
        counts: Matrix = at.shares(multipliers)[1]
        weights = np.zeros(pattern.across.shape[0])
        weights[pattern.rows] = (counts / self.ratio).sum(axis=1) * pattern.gain**2
        squares = at.strains**2 @ (counts * self.ratio).sum(axis=0)
        squares += self._sandwich.squares(weights)[: pattern.bars]
        by_variable = pattern.by_variable(squares) / 2 - self.products.transposed(multipliers)
        return at.x * np.maximum(by_variable, 0.0)

    def conic(self, rows: Indices | None = None) -> Subproblem:
        raise Unsupported("the sparse form of the majorant has no cone program")

    def _gaps(self, phi: Vector) -> tuple[Vector, Vector]:
        """The sums of a^2 phi and of b^2 phi."""
        weights, pattern = self.at.model.volumes(self.at.x * phi), self.pattern
        squares = self._sandwich.squares(pattern.padded(weights))
        return weights @ self.at.strains**2, squares[pattern.rows] * pattern.gain**2


class _Values(Evaluation):
    def __init__(self, x: Vector, objective: float, constraints: Vector) -> None:
        self.x, self.objective, self.constraints = x, objective, constraints

    def gradient(self) -> Vector:
        raise Unsupported("the sparse form of the majorant has no slopes")

    jacobian = gradient
