"""The linear algebra that the interior methods share: constraints and bounds as one list."""

import numpy as np
from scipy.linalg import lapack

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.problem import Evaluation, Problem


class Bounds:
    """The finite bounds of the variables that are free to move."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        lower, upper = problem.lower, problem.upper
        self.free = ~np.isclose(lower, upper, rtol=1e-9, atol=0.0)
        below, above = (np.flatnonzero(self.free & np.isfinite(side)) for side in (lower, upper))
        self.index = np.r_[below, above]
        self.sign = np.r_[-np.ones(below.size), np.ones(above.size)]
        self.value = np.r_[lower[below], upper[above]]

    def room(self, x: Vector) -> Vector:
        """The distance to each bound."""
        return self.sign * (self.value - x[self.index])

    def slacks(self, at: Evaluation) -> Vector:
        """The slack of each constraint, then of each bound."""
        return np.concatenate([-at.constraints, self.room(at.x)])


class Linearised:
    """All constraints and bounds at one point, as rows A in the scaled variables."""

    def __init__(self, bounds: Bounds, at: Evaluation) -> None:
        self.bounds, self.at, self.count = bounds, at, at.constraints.size
        self.scale = bounds.problem.scale(at.x) * bounds.free
        self.gradient = at.gradient() * self.scale
        self.slacks = bounds.slacks(at)
        self._jacobian = at.jacobian()
        self._bound_slopes = bounds.sign * self.scale[bounds.index]

    def times(self, direction: Vector) -> Vector:
        """A d."""
        of_bounds = self._bound_slopes * direction[self.bounds.index]
        return np.concatenate([self._jacobian @ (self.scale * direction), of_bounds])

    def transposed(self, weights: Vector) -> Vector:
        """A' w."""
        of_bounds = self._per_variable(self._bound_slopes * weights[self.count :])
        return (weights[: self.count] @ self._jacobian) * self.scale + of_bounds

    def normal(self, weights: Vector, curvature: Matrix | None = None) -> Matrix:
        """A' diag(w) A, plus a Hessian in the unscaled variables."""
        rows = self._jacobian * np.sqrt(weights[: self.count])[:, None]
        matrix = rows.T @ rows
        if curvature is not None:
            matrix += curvature
        matrix *= self.scale
        matrix *= self.scale[:, None]
        diagonal = self._per_variable(self._bound_slopes**2 * weights[self.count :])
        matrix.flat[:: len(matrix) + 1] += diagonal + ~self.bounds.free
        return matrix

    def _per_variable(self, values: Vector) -> Vector:
        return np.bincount(self.bounds.index, values, self.scale.size)


class Cholesky:
    """A factor of ``matrix + diag(shift)``. It is false if that is not positive definite."""

    def __init__(self, matrix: Matrix, shift: Vector | float) -> None:
        shifted = matrix.copy().T
        shifted.flat[:: len(matrix) + 1] += shift
        self._factor, self._failed = lapack.dpotrf(shifted, lower=True, clean=False, overwrite_a=1)

    def __bool__(self) -> bool:
        return not self._failed and bool(np.isfinite(self._factor.diagonal()).all())

    def solve(self, right: Vector) -> Vector:
        """The solution for one right-hand side."""
        return lapack.dpotrs(self._factor, right, lower=True)[0]


def uneven(multipliers: Vector) -> Vector:
    """Starting multipliers, varied by a fixed pattern of relative size 1%.

    From a symmetric start a method stays symmetric, and can end at a saddle point unless rounding
    errors happen to push it off in time.
    """
    return multipliers * (1 + 0.01 * np.sin(np.arange(multipliers.size) ** 2.0))
