"""The linear algebra that the interior methods share: constraints and bounds as one list."""

from collections import deque
from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.linalg import lapack

from spcabench.core.arrays import Matrix, Vector
from spcabench.core.capabilities import sparse_form
from spcabench.core.evaluation import Evaluation
from spcabench.core.gaps import Gaps
from spcabench.core.problem import Problem
from spcabench.core.products import Factor, Products, System


class Solver(Protocol):
    """A factorised Newton matrix in the scaled variables."""

    def solve(self, right: Vector) -> Vector:
        """The solution for one right-hand side."""


Factoriser = Callable[[Vector], Solver | None]
"""Adds a diagonal to a matrix, and gives its factor, or ``None`` unless it is positive definite."""


class Bounds:
    """The finite bounds of the variables that are free to move."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        lower, upper = problem.lower, problem.upper
        self.free = ~np.isclose(lower, upper, rtol=1e-9, atol=0.0)
        below, above = (np.flatnonzero(self.free & np.isfinite(side)) for side in (lower, upper))
        self.index = np.concatenate([below, above])
        self.sign = np.repeat([-1.0, 1.0], [below.size, above.size])
        self.value = np.concatenate([lower[below], upper[above]])
        self._recent: deque[tuple[Evaluation, Vector]] = deque(maxlen=2)

    def distances(self, x: Vector) -> Vector:
        """The distance to each bound."""
        return self.sign * (self.value - x[self.index])

    def slacks(self, at: Evaluation) -> Vector:
        """The slack of each constraint, then of each bound. Callers must not write to it."""
        for known, slacks in self._recent:
            if known is at:
                return slacks
        slacks = np.concatenate([-at.constraints, self.distances(at.x)])
        self._recent.appendleft((at, slacks))
        return slacks

    def linearise(self, at: Evaluation) -> "Linearised":
        """The linear model at a point, from products if the problem offers them."""
        form = sparse_form(self.problem)
        products = form.products(at) if form else None
        return SparseLinearised(self, at, products) if products else Linearised(self, at)


class Linearised:
    """All constraints and bounds at one point, as rows A in the scaled variables."""

    def __init__(self, bounds: Bounds, at: Evaluation) -> None:
        self.bounds, self.at, self.count = bounds, at, at.constraints.size
        self.scale = bounds.problem.scale(at.x) * bounds.free
        self.gradient = at.gradient() * self.scale
        self.slacks = bounds.slacks(at)
        self._bound_slopes = bounds.sign * self.scale[bounds.index]

    def times(self, direction: Vector) -> Vector:
        """A d."""
        of_bounds = self._bound_slopes * direction[self.bounds.index]
        return np.concatenate([self._times(self.scale * direction), of_bounds])

    def transposed(self, weights: Vector) -> Vector:
        """A' w."""
        return self._transposed(weights[: self.count]) * self.scale + self._of_bounds(weights)

    def hessian(self, multipliers: Vector) -> Callable[[Vector], Vector]:
        """The product with the Lagrangian's Hessian, for multipliers of the constraints."""
        return (self.at.step_hessian(multipliers) * self.scale * self.scale[:, None]).dot

    def concavity(self, multipliers: Vector) -> Vector | float:
        """By variable, how much that Hessian may curve downwards, if the problem can tell."""
        return 0.0

    def system(self, weights: Vector, multipliers: Vector | None = None) -> Factoriser:
        """A' diag(w) A, plus the Lagrangian's Hessian if there are multipliers."""
        hessian = None if multipliers is None else self.at.step_hessian(multipliers)
        return _dense(self.normal(weights, hessian))

    def convex_system(
        self, weights: Vector, gaps: Gaps, multipliers: Vector, sigma: Vector
    ) -> Factoriser:
        """A' diag(w) A, plus the Hessian that ``gaps`` gives."""
        return _dense(self.normal(weights, gaps.hessian(multipliers, sigma)))

    def pulled(self, factor: Solver, pull: Vector) -> Vector:
        """The solution for the right-hand side A' pull."""
        return factor.solve(self.transposed(pull))

    def descent(self, factor: Solver, pull: Vector | None, multipliers: Vector) -> Vector:
        """The solution for -(gradient + A' pull), given the current multipliers."""
        return factor.solve(-self.gradient - (0.0 if pull is None else self.transposed(pull)))

    def normal(self, weights: Vector, curvature: Matrix | None = None) -> Matrix:
        """A' diag(w) A, plus a Hessian in the unscaled variables."""
        rows = self._jacobian * np.sqrt(weights[: self.count])[:, None]
        matrix = rows.T @ rows
        if curvature is not None:
            matrix += curvature
        matrix *= self.scale
        matrix *= self.scale[:, None]
        matrix.flat[:: len(matrix) + 1] += self._diagonal(weights) + ~self.bounds.free
        return matrix

    @cached_property
    def _jacobian(self) -> Matrix:
        return self.at.jacobian()

    def _times(self, step: Vector) -> Vector:
        return self._jacobian @ step

    def _transposed(self, weights: Vector) -> Vector:
        return weights @ self._jacobian

    def _of_bounds(self, weights: Vector) -> Vector:
        return self._per_variable(self._bound_slopes * weights[self.count :])

    def _diagonal(self, weights: Vector) -> Vector:
        return self._per_variable(self._bound_slopes**2 * weights[self.count :])

    def _per_variable(self, values: Vector) -> Vector:
        return np.bincount(self.bounds.index, values, self.scale.size)


class SparseLinearised(Linearised):
    """The same, with no dense matrix."""

    def __init__(self, bounds: Bounds, at: Evaluation, products: Products) -> None:
        super().__init__(bounds, at)
        self.products = products

    def hessian(self, multipliers: Vector) -> Callable[[Vector], Vector]:
        times = self.products.hessian(multipliers)
        return lambda direction: self.scale * times(self.scale * direction)

    def concavity(self, multipliers: Vector) -> Vector:
        return self.products.concavity(multipliers) * self.scale**2

    def system(self, weights: Vector, multipliers: Vector | None = None) -> Factoriser:
        return self._factoriser(self.products.system(weights[: self.count], multipliers), weights)

    def convex_system(
        self, weights: Vector, gaps: Gaps, multipliers: Vector, sigma: Vector
    ) -> Factoriser:
        return self._factoriser(gaps.system(weights[: self.count], multipliers, sigma), weights)

    def _factoriser(self, system: System, weights: Vector) -> Factoriser:
        diagonal, free = self._diagonal(weights), self.bounds.free
        inverse = free / (self.scale + ~free)

        def factorise(shift: Vector) -> Solver | None:
            factor = system.factor(np.where(free, (diagonal + shift) * inverse**2, np.inf))
            return factor and _Scaled(factor, inverse)

        return factorise

    def pulled(self, factor: Solver, pull: Vector) -> Vector:
        assert isinstance(factor, _Scaled)
        return factor.solve(self._of_bounds(pull), pull[: self.count])

    def descent(self, factor: Solver, pull: Vector | None, multipliers: Vector) -> Vector:
        """The multipliers cancel the gradient before the solve, whose rounding would swamp it."""
        assert isinstance(factor, _Scaled)
        rest = multipliers if pull is None else multipliers - pull
        right = self._of_bounds(rest) - self.gradient - self.transposed(multipliers)
        return factor.solve(right, rest[: self.count])

    def _times(self, step: Vector) -> Vector:
        return self.products.times(step)

    def _transposed(self, weights: Vector) -> Vector:
        return self.products.transposed(weights)


class _Scaled:
    def __init__(self, factor: Factor, inverse: Vector) -> None:
        self._factor, self._inverse = factor, inverse

    def solve(self, right: Vector, pull: Vector | None = None) -> Vector:
        return self._factor.solve(right * self._inverse, pull) * self._inverse


class Cholesky:
    """A factor of ``matrix + diag(shift)``. It is false if that is not positive definite."""

    def __init__(self, matrix: Matrix, shift: Vector | float) -> None:
        shifted = matrix.copy()
        shifted.reshape(-1)[:: len(matrix) + 1] += shift
        self._factor, self._failed = lapack.dpotrf(
            shifted.T, lower=True, clean=False, overwrite_a=1
        )

    def __bool__(self) -> bool:
        return not self._failed and bool(np.isfinite(self._factor.diagonal()).all())

    def solve(self, right: Vector) -> Vector:
        """The solution for one right-hand side."""
        return lapack.dpotrs(self._factor, right, lower=True)[0]


def _dense(matrix: Matrix) -> Factoriser:
    return lambda shift: Cholesky(matrix, shift) or None


def uneven(multipliers: Vector) -> Vector:
    """Starting multipliers, varied by a fixed pattern of relative size 1%.

    From a symmetric start a method stays symmetric, and can end at a saddle point unless rounding
    errors happen to push it off in time.
    """
    return multipliers * (1 + 0.01 * np.sin(np.arange(multipliers.size) ** 2.0))
