"""Sort a user's cvxpy constraints into bounds, linear rows, equalities and curved ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import linalg

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.errors import InputError
from spcabench.general.expressions import column, flat, jacobian_at, value_at


class ConvexPart:
    """The convex constraints in the coordinates z, where x = origin + basis @ z.

    Equalities are eliminated that way, so that interior methods have an interior to work in.
    """

    def __init__(self, variable: Any, objective: Any, constraints: Sequence[Any]) -> None:
        self.shape = variable.shape
        self.curved: list[Any] = []
        """Expressions that must not be positive."""
        self._affine: dict[bool, list[Matrix]] = {
            equal: [np.zeros((0, variable.size + 1))] for equal in (False, True)
        }
        self._variable = variable
        for i, constraint in enumerate(constraints):
            self._add(constraint, f"constraints[{i}]")
        for expression in [variable, objective, *self.curved]:
            for constraint in expression.domain:
                self._add(constraint, f"the domain of {expression}")
        self.origin, self.basis = _solutions(np.vstack(self._affine[True]))
        rows = np.vstack(self._affine[False])
        self._split(rows[:, :-1] @ self.basis, rows[:, :-1] @ self.origin + rows[:, -1])

    def point(self, z: Vector) -> Matrix:
        """The value of the user's variable."""
        return np.reshape(self.origin + self.basis @ z, self.shape, order="F")

    def coordinates(self, x: Matrix) -> Vector:
        """The z of the nearest point that meets the equalities."""
        return (flat(x) - self.origin) @ self.basis

    def _add(self, constraint: Any, place: str) -> None:
        import cvxpy as cp

        kinds = cp.constraints
        if not isinstance(constraint, cp.Constraint):
            raise InputError(f"{place} is not a cvxpy constraint")
        ensure_only(self._variable, constraint, place)
        if not constraint.is_dcp():
            raise InputError(f"{place} is not convex to cvxpy; state it as a Nonconvex")
        equal = isinstance(constraint, kinds.Equality | kinds.Zero)
        if equal or isinstance(constraint, kinds.Inequality):
            excess = column(constraint.expr)
        elif isinstance(constraint, kinds.NonNeg):
            excess = -column(constraint.expr)
        elif isinstance(constraint, kinds.SOC):
            limit, vectors = constraint.args
            axis = constraint.axis if vectors.ndim == 2 else None
            excess = column(cp.norm(vectors, 2, axis=axis)) - column(limit)
        else:
            raise InputError(f"{place} is a {type(constraint).__name__}; use <=, >= or ==")
        if excess.is_affine():
            zero = np.zeros(self.shape)
            self._affine[equal].append(np.c_[jacobian_at(excess, zero), value_at(excess, zero)])
        else:
            self.curved.append(excess)

    def _split(self, slopes: Matrix, offsets: Vector) -> None:
        """Rows in a single coordinate become bounds."""
        slopes[np.abs(slopes) < 1e-14 * np.abs(slopes).max(axis=1, keepdims=True)] = 0.0
        entries = np.count_nonzero(slopes, axis=1)
        single = entries == 1
        row, index = np.nonzero(slopes * single[:, None])
        slope = slopes[row, index]
        edge = -offsets[row] / slope + 0.0
        self.lower, self.upper = np.full((2, slopes.shape[1]), [[-np.inf], [np.inf]])
        np.maximum.at(self.lower, index[slope < 0], edge[slope < 0])
        np.minimum.at(self.upper, index[slope > 0], edge[slope > 0])
        if (self.lower > self.upper).any():
            raise InputError("the constraints put a variable's lower bound above its upper bound")
        general = (entries > 1) | ((entries == 0) & (offsets > 1e-12))
        self.slopes, self.offsets = slopes[general], offsets[general]


def ensure_only(variable: Any, item: Any, place: str) -> None:
    """Refuse an expression or a constraint that holds any other variable."""
    for other in item.variables():
        if other.id != variable.id:
            raise InputError(
                f"{place} uses a second variable, {other.name()}; put all unknowns in one "
                "cvxpy Variable and slice it"
            )


def _solutions(rows: Matrix) -> tuple[Vector, Matrix]:
    slopes, offsets = rows[:, :-1], rows[:, -1]
    if not len(rows):
        return np.zeros(slopes.shape[1]), np.eye(slopes.shape[1])
    origin, basis = np.linalg.lstsq(slopes, -offsets)[0], linalg.null_space(slopes)
    if not np.allclose(slopes @ origin, -offsets, rtol=1e-9, atol=1e-9):
        raise InputError("the equality constraints contradict each other")
    if not basis.size:
        raise InputError("the equality constraints leave nothing to optimise")
    return origin, basis
