"""A user's own function g with its majorant G, as a term in all the entries of the variable."""

from typing import Any

import numpy as np

from spcabench.core.arrays import Indices, Matrix, Vector
from spcabench.core.errors import InputError
from spcabench.families.models.expressions import (
    column,
    differences,
    ensure_only,
    flat,
    holding,
    value_at,
)
from spcabench.families.models.terms.base import TIE, Batch, Kind, Slopes
from spcabench.families.models.terms.cones import Block, Cones

_SIDES = 4
"""How many points beside a kink lend their gradients."""


class Stated(Kind):
    """The values of a ``Nonconvex``. Nothing is known of g but what calling it shows."""

    def __init__(self, constraint: Any, variable: Any, place: str) -> None:
        self.constraint, self.variable, self.place = constraint, variable, place

    def value(self, batch: Batch | None, a: Vector) -> Vector:
        return flat(self.constraint.g(self._point(a)))

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        return Slopes.of(self._by_rows(self.constraint.jacobian(self._point(a))))

    def measured(self, a: Vector, towards: Vector | None = None) -> Matrix:
        """The Jacobian by differences, whatever gradient was given: at ``a``, or just beside it."""
        if towards is not None and towards.any():
            a = a + 10 * TIE * np.maximum(np.abs(a), 1.0) * towards / np.abs(towards).max()
        return self._by_rows(differences(self.constraint.g, self._point(a)))

    def beside(self, a: Vector, pick: int) -> Matrix:
        """The measured Jacobian at ``a`` for pick 0, and for others to one side of it."""
        towards = (-1) ** pick * np.random.default_rng((pick + 1) // 2).uniform(-1, 1, a.size)
        return self.measured(a, towards if pick else None)

    def branches(self, batch: Batch, a: Vector) -> Indices:
        return np.where(turned(self.beside(a, 1), self.beside(a, 2)), 1 + _SIDES, 1)

    def majorant(self, a: Vector) -> Any:
        """G(., psi(a)), checked for its shape and its convexity."""
        bound = column(self.constraint.G(self.variable, self.constraint.psi(self._point(a))))
        ensure_only(self.variable, bound, f"{self.place}.G")
        if not bound.is_convex():
            raise InputError(f"{self.place}.G is not convex to cvxpy")
        if bound.size != (size := self.value(None, a).size):
            raise InputError(f"{self.place}: g has {size} values, but G has {bound.size}")
        return bound

    def bound_at(self, bound: Any, a: Vector) -> Vector:
        """The value of a result of ``majorant``, which is infinite outside its domain."""
        with holding([self.variable]):
            values = value_at(bound, self._point(a))
            inside = all(np.all(constraint.residual <= 0) for constraint in bound.domain)
        return values if inside else np.full(values.size, np.inf)

    def emit(self, cones: Cones, a: Vector, arguments: Indices, above: Indices) -> None:
        """Keep ``above`` above the majorant around ``a``."""
        import cvxpy as cp

        plain, top = cp.Variable(self.variable.shape), cp.Variable(above.size)
        constraints = [self.majorant(a) <= top, self.variable == plain]
        Block.compile(constraints, [plain, top]).emit(cones, np.r_[arguments, above])

    def _point(self, a: Vector) -> Matrix:
        return a.reshape(self.variable.shape).copy()

    def _by_rows(self, jacobian: Matrix) -> Matrix:
        shape = self.variable.shape
        return jacobian[:, np.arange(self.variable.size).reshape(shape, order="F").ravel()]


def turned(one: Matrix, other: Matrix) -> np.ndarray:
    """The rows in which two Jacobians from nearby points differ by more than curvature explains."""
    return np.abs(one - other).sum(axis=1) > 1e-2 * np.abs(one).sum(axis=1) + 1e-4
