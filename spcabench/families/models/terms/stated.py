"""A user's own function g with its majorant G, as a term in all the entries of the variable."""

from typing import Any

import numpy as np

from spcabench.core.arrays import Indices, Mask, Matrix, Vector
from spcabench.core.errors import InputError
from spcabench.core.variables import holding
from spcabench.families.models.expressions import column, differences, ensure_only, flat, value_at
from spcabench.families.models.terms.base import TIE, Batch, Kind, Slopes
from spcabench.families.models.terms.cones import Block, Cones

_SIDES = 4
"""How many points beside a kink lend their gradients."""


class Stated(Kind):
    """The values of a ``Nonconvex``. Nothing is known of g but what calling it shows."""

    def __init__(self, constraint: Any, variable: Any, place: str) -> None:
        self.constraint, self.variable, self.place = constraint, variable, place
        self.typical: tuple[Vector, Vector] | None = None
        """The typical sizes of the variable's entries and of the values, once they are known."""

    def value(self, batch: Batch | None, a: Vector) -> Vector:
        return flat(self.constraint.g(self._point(a)))

    def slopes(self, batch: Batch, a: Vector, picks: Indices) -> Slopes:
        if self.constraint.gradient is None:
            return Slopes.of(self.measured(a))
        order = np.arange(a.size).reshape(self.variable.shape, order="F").ravel()
        return Slopes.of(self.constraint.jacobian(self._point(a))[:, order])

    def measured(self, a: Vector, towards: Vector | None = None) -> Matrix:
        """The Jacobian by differences, whatever gradient was given: at ``a``, or just beside it."""
        scale = self._scale(a)
        if towards is not None and towards.any():
            a = a + 10 * TIE * scale * towards / np.abs(towards).max()
        return differences(lambda z: self.value(None, a + (z - 1) * scale), np.ones(a.size)) / scale

    def turned(self, one: Matrix, other: Matrix) -> Mask:
        """The rows in which Jacobians from nearby points differ by more than curvature explains."""
        assert self.typical
        entries, values = self.typical
        return np.abs(one - other) @ entries > 1e-2 * np.abs(one) @ entries + 1e-4 * values

    def beside(self, a: Vector, pick: int) -> Matrix:
        """The measured Jacobian at ``a`` for pick 0, and for others to one side of it."""
        towards = (-1) ** pick * np.random.default_rng((pick + 1) // 2).uniform(-1, 1, a.size)
        return self.measured(a, towards if pick else None)

    def branches(self, batch: Batch, a: Vector) -> Indices:
        return np.where(self.turned(self.beside(a, 1), self.beside(a, 2)), 1 + _SIDES, 1)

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

        assert self.typical
        plain, top = cp.Variable(self.variable.shape), cp.Variable(above.size)
        scale, sizes = self._scale(a), self.typical[1]
        constraints = [self.majorant(a) / sizes <= top, self.variable / self._point(scale) == plain]
        block = Block.compile(constraints, [plain, top])
        block.emit(cones, np.r_[arguments, above], np.r_[scale, sizes])

    def _point(self, a: Vector) -> Matrix:
        return a.reshape(self.variable.shape).copy()

    def _scale(self, a: Vector) -> Vector:
        return np.maximum(np.abs(a), self.typical[0] if self.typical else a == 0)
